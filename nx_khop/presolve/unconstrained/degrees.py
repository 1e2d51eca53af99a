"""The degree test, which looks only at a node's own links and its prize.

A non-terminal at which no tree can fork is replaced by the path through it.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, kernel
from nx_khop.arrays.indexing import marked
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


def bypass_low_degrees(graph: ReducedGraph) -> ReducedGraph:
    """Return the graph with links in place of the nodes at which no tree can fork.

    Those are non-terminals, and customers whose prize repays none of their links, since
    no tree ends there either.
    """
    outgoing = graph.outgoing
    tail, _, cost = outgoing.arcs()
    may_end = graph.is_terminal | marked(tail[graph.prize[tail] > cost], graph.size)
    chosen = without_neighbours(graph.links, (outgoing.degree <= 2) & ~may_end)
    through = np.flatnonzero(chosen & (outgoing.degree == 2))
    pairs = graph.link_of_arc[outgoing.start[through, None] + np.arange(2)]
    return graph.with_bypassed(chosen, pairs, through)
