"""How a subproblem splits in two."""

import numpy as np

from nx_khop.algorithms.layered.subproblem import AnySubproblem
from nx_khop.arrays.adjacency import group
from nx_khop.model.layered_graph import NOBODY

# A use nearer than this to 0 or 1 is not worth a branch while the LP still moves.
FRACTIONAL = 0.02


def branch(subproblem: AnySubproblem, insist: bool) -> list[AnySubproblem]:
    """Split on a node (v, depth): the tree holds v no deeper than that, or it does not.

    A leaf's copy counts as the deepest, so a split may decide whether v is a hub.
    Without a fractional choice there is no split, unless the caller insists. Even
    then there is none once the graph is a tree of terminals.
    """
    graph = subproblem.graph
    alive = np.flatnonzero(np.bincount(graph.arcs.head, minlength=graph.size))
    start, order = group(graph.vertex[alive], graph.vertex.max() + 1)
    nodes = alive[order]
    vertex = graph.vertex[nodes]
    total = np.append(0, np.cumsum(subproblem.inflow()[nodes]))
    held = total[1:] - total[start[vertex]]
    deepest = np.arange(1, len(nodes) + 1) == start[vertex + 1]
    undecided = ~deepest | (graph.owner[nodes] == NOBODY)
    fraction = np.where(undecided, np.clip(np.minimum(held, 1 - held), 0, None), -1)
    if fraction.max() < (0 if insist else FRACTIONAL):
        return _on_arc(subproblem) if insist else []
    load = subproblem.loads()[nodes]
    score = (fraction + 1e-9) * (1 + load / subproblem.scale)
    node = nodes[
        np.where(fraction >= min(fraction.max(), FRACTIONAL), score, -1).argmax()
    ]
    return split_at(subproblem, node)


def split_at(subproblem: AnySubproblem, node: int) -> list[AnySubproblem]:
    """The trees that hold the node's vertex no deeper than that, and the others."""
    graph = subproblem.graph
    entering = graph.vertex[graph.arcs.head] == graph.vertex[node]
    shallow = graph.arcs.head <= node
    within, beyond = subproblem.child(), subproblem.child()
    if graph.owner[node] == NOBODY:
        within.require(graph.vertex[node])
    within.restrict(~entering | shallow)
    beyond.restrict(~entering | ~shallow)
    return [within, beyond]


def _on_arc(subproblem: AnySubproblem) -> list[AnySubproblem]:
    """Split the arcs into a node that has several, so that the search must end."""
    head = subproblem.graph.arcs.head
    arcs = np.flatnonzero(head == np.bincount(head).argmax())
    if len(arcs) == 1:
        return []
    children = [subproblem.child(), subproblem.child()]
    for child, dropped in zip(children, np.array_split(arcs, 2)):
        child.restrict(~np.isin(np.arange(len(head)), dropped))
    return children
