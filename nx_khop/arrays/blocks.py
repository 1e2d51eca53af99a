"""Find the blocks of a graph, which are the parts between its cut vertices.

This is Hopcroft and Tarjan's depth-first search: a subtree is a block of its own if no
edge leads from it to above its parent.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, rows
from nx_khop.arrays.compiled import Flags, Ints, kernel


class BlockSearch(NamedTuple):
    """The state of the search. A block is named by its first node after its top."""

    parent: Ints  # (nodes,)
    order: Ints  # (nodes,) 0 until it is reached
    low: Ints  # (nodes,) the least order next to its subtree
    arc: Ints  # (nodes,) the next to try
    block: Ints  # (nodes,) the one that holds it, other than as its top
    needed: Flags  # (nodes,) whether its subtree has a terminal


@kernel
def _explore(graph: Adjacency, search: BlockSearch, visits: Ints) -> None:
    parent, order, low, arc, block, needed = search
    u = 0
    count = order[0] = 1
    while u != 0 or arc[u] < graph.start[u + 1]:
        if arc[u] == graph.start[u + 1]:
            v, u = u, parent[u]
            needed[u] |= needed[v]
            low[u] = min(low[u], low[v])
            continue
        v = graph.other[arc[u]]
        arc[u] += 1
        if order[v]:
            low[u] = min(low[u], order[v])
        else:
            visits[count - 1] = v
            count += 1
            order[v] = low[v] = count
            parent[v] = u
            u = v
    for v in visits:
        block[v] = v if low[v] >= order[parent[v]] else block[parent[v]]


def find_blocks(links: Arcs, is_terminal: Flags) -> tuple[BlockSearch, Ints]:
    """Return the search of a connected graph from node 0, and each link's block."""
    size = len(is_terminal)
    graph = rows(links.both_ways(), size)
    parent, order, low, block = np.zeros((4, size), np.int64)
    search = BlockSearch(
        parent, order, low, graph.start[:-1].copy(), block, is_terminal.copy()
    )
    _explore(graph, search, np.empty(size - 1, np.int64))
    later = np.where(order[links.tail] > order[links.head], links.tail, links.head)
    return search, block[later]
