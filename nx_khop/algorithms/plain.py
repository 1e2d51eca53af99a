"""The plain Steiner problem, as the answer for a large k and as a bound for any."""

from functools import partial

import numpy as np

from nx_khop.algorithms.local_search.moves import POLISH, grow, improve
from nx_khop.algorithms.record import Record, Transformation
from nx_khop.model.shortcuts import shortcut
from nx_khop.model.tree import as_links


def without_limit(outer: Record) -> Transformation:
    """It passes on its bounds, and its trees that fit."""

    def cutoff(plain: Record) -> float:
        """The outer record may need a bound that is nearer than a proof does."""
        needed = outer.cutoff
        return max(plain.goal, needed) if needed <= plain.cost else plain.goal

    lift = partial(as_links, outer.instance)
    instance = outer.instance.without_limit()
    return Transformation(instance, lift, lambda bound: bound, cutoff, True)


@shortcut(edges="hub_cost hop_limits prizes diameter")
def follow(record: Record, plain: Record) -> None:
    """Offer a tree of edges within the limit that follows those of a plain one."""
    head, tail, cost = record.instance.links.incoming.arcs()
    followed = (plain.tree.parent[head] == tail) | (plain.tree.parent[tail] == head)
    terminals = record.instance.terminals
    needs = plain.tree.depth + record.instance.reserve
    order = terminals[np.argsort(-needs[terminals], kind="stable")]
    improve(record, grow(record, np.where(followed, cost / 2, cost), order), POLISH)
