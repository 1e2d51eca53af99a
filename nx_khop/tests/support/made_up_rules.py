"""Rules that no reduction knows. The second breaks nearly all their arguments."""

from dataclasses import dataclass, replace

import numpy as np

from nx_khop.convert.rule import Rule
from nx_khop.model.rows import Entries, LinkConstraint
from nx_khop.pipeline.options import Options


@dataclass
class MostLinks(LinkConstraint):
    name = "most_links"
    most: int
    has_extra_root: bool = False  # whose links are none of the user's tree

    def limits(self):
        return np.array([float(self.most)])

    def on_links(self, tail, head):
        links = np.flatnonzero((tail != 0) | (not self.has_extra_root))
        return Entries(0 * links, links, np.ones(len(links)))


@dataclass
class MostChildren(LinkConstraint):
    name = "most_children"
    most: np.ndarray

    def limits(self):
        return self.most

    def on_links(self, tail, head):
        return Entries(tail, np.arange(len(tail)), np.ones(len(tail)))


class MadeUp(Rule):
    """Of several roots, each may have any number of children."""

    def __init__(self, most_links=None, most_children=None):
        self.most_links = most_links
        self.most_children = most_children

    def constrain(self, instance, origin):
        constraints = list(instance.constraints)
        are_parted = len(origin.roots) > 1 and origin.has_extra_root
        if self.most_links is not None:
            constraints.append(MostLinks(self.most_links, are_parted))
        if self.most_children is not None:
            most = np.full(instance.size, float(self.most_children))
            most[0] += instance.size * (len(origin.roots) > 1)
            if are_parted:
                tail, head, _ = instance.links.arcs
                most[head[tail == 0]] += instance.size
            constraints.append(MostChildren(most))
        return replace(instance, constraints=tuple(constraints))


def impose(monkeypatch, **limits):
    """On each call that follows."""
    rules = Options.rules
    monkeypatch.setattr(Options, "rules", lambda *a: [*rules(*a), MadeUp(**limits)])
