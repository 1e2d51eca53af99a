"""The argument ``start``: a plan from which the search begins.

The plan is checked as any other. If it keeps all rules, it is mapped to a tree of the
instance, and becomes the first incumbent.
"""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.convert.plans import Plan, graph_of_plan, read_plan, violations_of
from nx_khop.convert.rule import Origin, Rule, Statement
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import Tree, tree_of
from nx_khop.run.progress import logger


class Start(Rule):
    name = "start"

    def __init__(self, G: nx.Graph, given: Any) -> None:
        self.given = given
        self.plan: Plan | None = None

    def read(self, stated: Statement) -> None:
        try:
            self.plan = read_plan(self.given, stated, self.name)
        except (nx.NetworkXError, nx.NodeNotFound) as error:
            logger.info("the start is ignored: %s", error)

    def first_tree(self, instance: Instance, origin: Origin) -> Tree | None:
        """Return the plan as a tree of the instance, unless it breaks a rule."""
        if self.plan is None:
            return None
        T = graph_of_plan(self.plan, origin, "")
        if broken := next(violations_of(T, origin), None):
            logger.info("the start is ignored: it breaks %s", broken)
            return None
        return tree_of(instance, _arcs_of(self.plan, instance, origin))


def _arcs_of(plan: Plan, instance: Instance, origin: Origin) -> Arcs:
    """Return a plan's links in the instance's numbers, with those of our own nodes.

    A user's node may have several copies. In their order those are its split node,
    which is the root, the node itself, and its twin, which is the leaf.
    """
    copies: dict[Hashable, list[int]] = {}
    for v in np.flatnonzero(~origin.is_sink).tolist():
        copies.setdefault(origin.nodes[v], []).append(v)
    hubs = {link.tail for link in plan.links}
    number = {
        v: origin.itself[own[0]] if v in hubs else own[-1] for v, own in copies.items()
    }
    number |= {v: copies[v][0] if origin.has_extra_root else ROOT for v in plan.roots}
    taken = [
        (
            number[u],
            number[v],
            0 if v in origin.built else float(cost) / origin.scales.cost,
        )
        for u, v, _, cost, *_ in plan.links
        if u in number and v in number
    ]
    links = join(Arcs(*np.array(taken, np.float64).reshape(-1, 3).T))

    tops = np.array([number[v] for v in plan.roots], int)
    split = tops[origin.itself[tops] != tops]
    arcs = instance.links.arcs
    serving = arcs.select(
        origin.is_sink[arcs.head] & np.isin(arcs.tail, [*tops, *links.head])
    )
    return join(
        instance.links.root_links(tops),
        Arcs(split, origin.itself[split], 0.0 * split),
        links,
        serving,
    )
