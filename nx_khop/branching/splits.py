"""The branching rules, each of which splits a subproblem in two.

Each tree of the subproblem lies in one of the two parts. The usual split is on whether
a tree holds some vertex within some depth. Under side constraints it may be on a link,
and under a budget on a customer.
"""

import numpy as np

from nx_khop.arrays.adjacency import group
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.arrays.indexing import greatest_by, least_by, marked
from nx_khop.lp.potentials import cheapest_through
from nx_khop.lp.quota import QuotaProblem
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.rules.prizes import penalty_arcs_in

# A use nearer than this to 0 or 1 is not worth a branch while the LP still moves.
FRACTIONAL = 0.02


# Under extra rows a node's score falls with this power of its depth, and a link is
# chosen if no node is more fractional than the second.
TOP_FIRST = 8
LINKS_FIRST = 0.1


def branch(subproblem: Subproblem, insist: bool) -> list[Subproblem]:
    """Return the two parts of a split on a fractional node, or none.

    A leaf's copy counts as the deepest, so a split may decide whether v is a hub.
    Without a fractional choice there is no split, unless the caller insists. Even then
    there is none once the graph is a tree of terminals.
    """
    graph = subproblem.graph
    alive = np.flatnonzero(marked(graph.arcs.head, graph.size))
    start, order = group(graph.vertex[alive], graph.vertex_count)
    nodes = alive[order]
    vertex = graph.vertex[nodes]
    total = np.append(0, np.cumsum(subproblem.inflow()[nodes]))
    held = total[1:] - total[start[vertex]]
    deepest = np.arange(1, len(nodes) + 1) == start[vertex + 1]
    undecided = ~deepest | (graph.owner[nodes] == NOBODY)
    fraction = np.where(undecided, np.clip(np.minimum(held, 1 - held), 0, None), -1)
    are_nodes_whole = subproblem.has_rows and fraction.max() < LINKS_FIRST
    # A tree may claim more load than it has, so a split on a load decides little.
    if (are_nodes_whole or graph.load is not None) and (
        children := _on_link(subproblem)
    ):
        return children
    if fraction.max() < (0 if insist else FRACTIONAL):
        return _on_arc(subproblem) if insist else []
    load = subproblem.potentials.loads()[nodes]
    score = (fraction + 1e-9) * (1 + load / subproblem.scale)
    if subproblem.has_rows:  # what stands on top decides how much room there is below
        score /= np.maximum(graph.depth[nodes], 1.0) ** TOP_FIRST
    node = nodes[
        np.where(fraction >= min(fraction.max(), FRACTIONAL), score, -1).argmax()
    ]
    return split_at(subproblem, node)


def _parts(lp: Subproblem, node: int, chosen: Flags) -> list[Subproblem]:
    """Return the trees that enter a node's vertex by a chosen arc, and the others."""
    graph = lp.graph
    elsewhere = graph.links.head != graph.vertex[node]
    within, beyond = lp.child(), lp.child()
    if graph.owner[node] == NOBODY:
        within.require(graph.vertex[node])
    within.restrict(elsewhere | chosen)
    beyond.restrict(elsewhere | ~chosen)
    return [within, beyond]


def split_at(subproblem: Subproblem, node: int) -> list[Subproblem]:
    """Return the trees that hold a node's vertex no deeper than it, and the others."""
    return _parts(subproblem, node, subproblem.graph.arcs.head <= node)


def _on_link(subproblem: Subproblem) -> list[Subproblem]:
    """Return the trees with the most fractional link, at any depth, and the others."""
    graph = subproblem.graph
    width = np.int64(graph.vertex_count)
    tail, head, _ = graph.links
    used = subproblem.flows.arc
    pairs, pair = np.unique(tail[used] * width + head[used], return_inverse=True)
    use = np.bincount(pair, subproblem.flows.use)
    fraction = np.minimum(use, 1 - use)
    if fraction.max(initial=0) < FRACTIONAL:
        return []
    u, v = divmod(pairs[fraction.argmax()], width)
    is_link = (tail == u) & (head == v)
    node = graph.arcs.head[is_link.argmax()]
    is_decided = graph.owner[node] != NOBODY and (is_link | (head != v)).all()
    return [] if is_decided else _parts(subproblem, node, is_link)


def _on_arc(subproblem: Subproblem) -> list[Subproblem]:
    """Split the arcs into a node that has several, so that the search must end."""
    head = subproblem.graph.arcs.head
    arcs = np.flatnonzero(head == np.bincount(head).argmax())
    if len(arcs) == 1:
        return []
    children = [subproblem.child(), subproblem.child()]
    for child, dropped in zip(children, np.array_split(arcs, 2)):
        child.restrict(~marked(dropped, len(head)))
    return children


def _deepest_copies(graph: LayeredGraph) -> Ints:
    """Return each vertex's last copy that a link enters, or else the root."""
    entered = graph.arcs.head[~graph.is_penalty_node(graph.arcs.head)]
    return greatest_by(graph.vertex[entered], entered, graph.vertex_count).astype(int)


def branch_on_customer(lp: QuotaProblem, insist: bool) -> list[Subproblem]:
    """Return the parts of a split on the customer whose prize is most fractional.

    If none is fractional but the LP misses the quota, it has yet to find the one that
    is cheapest to add. A split on anything else would leave it so in both halves.
    """
    graph, state = lp.graph, lp.state
    arc, number = penalty_arcs_in(graph)
    customers = state.instance.customers[number]
    deepest = _deepest_copies(graph)[customers]
    prize = state.instance.prize[customers]
    is_open = (deepest != ROOT) & (prize > 0)
    skipped = np.minimum(lp.inflow()[graph.arcs.head[arc]], 1)
    fraction = np.minimum(skipped, 1 - skipped) * is_open
    score = (fraction > FRACTIONAL) * fraction * prize
    if score.any():
        return split_at(lp, deepest[score.argmax()])

    left_out = skipped > 0.5
    missed = np.flatnonzero(left_out & is_open)
    if not len(missed) or prize[left_out].sum() < state.cutoff:
        return branch(lp, insist)
    through = cheapest_through(graph, lp.prices().shifted(graph))
    through[arc] = np.inf
    joining = least_by(graph.links.head, through, graph.vertex_count)
    with np.errstate(over="ignore"):
        price = joining[customers[missed]] / prize[missed]
    price -= lp.multiplier * fraction[missed]
    return split_at(lp, deepest[missed[price.argmin()]])
