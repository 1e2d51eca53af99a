"""Trees under constraints: fix what the LP nearly uses, from the top, and solve again.

A rounded tree overfills a few nodes near the root, and no local move mends those well.
"""

import numpy as np

from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.heuristics.improver import Improver
from nx_khop.lp.potentials import cheapest_through
from nx_khop.lp.rounding import rounded
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.layered_graph import NOBODY
from nx_khop.run.resources import Resources

# Rounds after each step, and the steps of each: a better choice against time.
ROUNDS = 3
STEPS = 48

# A node with less use than this is fractional, unless it has less than the rest.
WHOLE = 0.9

# The share of a depth's fractional nodes that one step fixes, and the most steps.
SHARE = 0.12
MOST_STEPS = 60

# The dive keeps so many of the cheapest arcs, for each that has flow.
ARCS = 20


def _next_nodes(lp: Subproblem, is_fixed: Flags) -> Ints:
    """At the least depth that is not whole, those that the LP uses most."""
    graph = lp.graph
    use = lp.inflow()
    is_open = ~is_fixed[graph.vertex] & ~graph.is_penalty_node(np.arange(graph.size))
    is_fractional = is_open & (use > 1 - WHOLE) & (use < WHOLE)
    if not is_fractional.any():
        return np.flatnonzero(is_fractional)
    depth = graph.depth[is_fractional].min()
    level = np.flatnonzero(is_fractional & (graph.depth == depth))
    chosen = level[
        np.argsort(-use[level], kind="stable")[: 1 + int(SHARE * len(level))]
    ]
    nodes = np.r_[
        np.flatnonzero(is_open & (use >= WHOLE) & (graph.depth <= depth)), chosen
    ]
    return nodes[np.unique(graph.vertex[nodes], return_index=True)[1]]


def _fix(lp: Subproblem, nodes: Ints) -> None:
    """Each tree then has their vertices, and at their depths."""
    graph = lp.graph
    is_allowed = ~np.isin(graph.vertex, graph.vertex[nodes])
    is_allowed[nodes] = True
    if new := graph.vertex[nodes[graph.owner[nodes] == NOBODY]].tolist():
        lp.require(*new)
    lp.restrict(is_allowed[graph.arcs.head])


def _on_cheap_arcs(lp: Subproblem, resources: Resources) -> Subproblem:
    excess = lp.prices().excess
    through = cheapest_through(lp.graph, excess, resources)
    through[lp.flows.arc] = 0
    count = min(ARCS * len(lp.flows.arc), len(through) - 1)
    twin = lp.child()
    twin.restrict(through <= np.partition(through, count)[count])
    return twin


def dive(improver: Improver, lp: Subproblem) -> None:
    """Fix some nodes and solve again, and submit a tree after each such step."""
    record = improver.record
    lp = _on_cheap_arcs(lp, record.resources)
    is_fixed = np.zeros(lp.graph.vertex.max() + 1, np.bool_)
    for _ in range(MOST_STEPS):
        if record.finished or not len(nodes := _next_nodes(lp, is_fixed)):
            return
        is_fixed[lp.graph.vertex[nodes]] = True
        _fix(lp, nodes)
        for _ in range(ROUNDS):
            lp.control = lp.control.for_branch()._replace(steps=STEPS)
            lp.step()
            prices = lp.price()
            if lp.is_open:
                lp.renew(prices)
            if not lp.is_open:
                return
        improver.submit(rounded(lp), lp.claim)
