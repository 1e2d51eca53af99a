"""The degree tests, which look only at a node's own links and its prize.

A non-terminal at which no tree can fork is replaced by the paths through it. A link
that each tree needs, or that costs nothing, is paid for and contracted.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, group, join, ranges
from nx_khop.arrays.chains import has_two_neighbours
from nx_khop.arrays.compiled import Flags, kernel
from nx_khop.model.links import ROOT
from nx_khop.model.validity import valid_under
from nx_khop.presolve.unconstrained.graph import ReducedGraph


@kernel
def _thin_out(links: Arcs, chosen: Flags) -> None:
    for i in range(len(links.cost)):
        if chosen[links.tail[i]]:
            chosen[links.head[i]] = False


def without_neighbours(links: Arcs, nodes: Flags) -> Flags:
    """Return some of the nodes, no two of which are linked."""
    chosen = nodes.copy()
    _thin_out(links, chosen)
    return chosen


@valid_under(edges="prizes")
def bypass_low_degrees(graph: ReducedGraph) -> ReducedGraph | None:
    """Return the graph with links in place of the nodes at which no tree can fork.

    Those are non-terminals, and customers whose prize repays none of their links, since
    no tree ends there either.
    """
    tail, head, cost = links = graph.links
    ways_out = np.bincount(tail, minlength=graph.size)
    ways_in = np.bincount(head, minlength=graph.size)
    if graph.symmetric:
        chosen = ways_in + ways_out <= 2
    else:
        chosen = (
            (ways_out <= 1) | (ways_in == 0) | has_two_neighbours(graph.outgoing, links)
        )
    chosen[head[graph.prize[head] > cost]] = False
    chosen[tail[(graph.prize[tail] > cost) & graph.symmetric]] = False
    chosen = without_neighbours(links, chosen & ~graph.is_terminal)
    if not chosen.any():
        return None
    link = np.arange(len(cost))
    if graph.symmetric:
        tail, head, _ = join(links, links.reverse())
        link = np.tile(link, 2)
    start, order = group(tail, graph.size)
    entering = np.flatnonzero(chosen[head])
    count = np.diff(start)[head[entering]]
    into, out_of = entering.repeat(count), order[ranges(start[head[entering]], count)]
    is_way = (
        tail[into] < head[out_of] if graph.symmetric else tail[into] != head[out_of]
    )
    pairs = link[np.c_[into, out_of][is_way]]
    return graph.with_bypassed(chosen, pairs, head[into[is_way]])


@valid_under(edges="prizes")
def contract_forced_links(graph: ReducedGraph) -> ReducedGraph | None:
    """Return the graph with each terminal's only link, and free links, contracted."""
    tail, head, cost = graph.links
    if graph.symmetric:
        degree = np.bincount(np.r_[tail, head], minlength=graph.size)
        is_leaf = graph.is_terminal & (degree == 1)
        forced = (is_leaf[tail] | is_leaf[head]) & graph.is_terminal[1:].any()
        forced |= cost == 0
    else:
        forced = (graph.is_terminal & (np.bincount(head, minlength=graph.size) == 1))[
            head
        ]
        forced = forced if forced.any() else (cost == 0) & (tail == ROOT)
    return graph.with_contracted(forced) if forced.any() else None
