"""Distances along a tree, without a search from each node."""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.compiled import Floats, Ints, kernel
from nx_khop.arrays.paths import fewest_arcs


@kernel
def _add_jumps(
    parent: Ints, order: Ints, depth: Ints, jump: Ints, length: Floats
) -> None:
    """Give each node a far ancestor, so that any ancestor is O(log n) steps away.

    Where the two jumps above a node are equally long, its own spans both.
    """
    for v in order:
        u = parent[v]
        depth[v] = depth[u] + 1
        jump[v] = u
        if depth[u] - depth[jump[u]] == depth[jump[u]] - depth[jump[jump[u]]]:
            jump[v] = jump[jump[u]]
            length[1, v] += length[1, u] + length[1, jump[u]]


@kernel
def _climb(parent: Ints, depth: Ints, jump: Ints, length: Floats, pairs: Arcs) -> None:
    for i in range(len(pairs.cost)):
        u, v = pairs.tail[i], pairs.head[i]
        while u != v:
            if depth[u] < depth[v]:
                u, v = v, u
            level = depth[u] == depth[v]
            far = jump[u] != jump[v] if level else depth[jump[u]] >= depth[v]
            pairs.cost[i] += length[int(far), u]
            u = jump[u] if far else parent[u]


def distances_along(tree: Arcs, pairs: Arcs) -> Floats:
    """The length of the path between the ends of each pair.

    The tree's arcs point away from node 0. Lengths are only added, so a short path far
    from node 0 keeps its digits.
    """
    size = len(tree.cost) + 1
    order = np.argsort(fewest_arcs(rows(tree, size), 0).distance)[1:]
    parent, depth, jump = np.zeros((3, size), np.int32)
    parent[tree.head] = tree.tail
    length = np.zeros((2, size))  # to the parent, and to the far ancestor
    length[:, tree.head] = tree.cost
    _add_jumps(parent, order.astype(np.int32), depth, jump, length)
    found = pairs._replace(cost=np.zeros(len(pairs.cost)))
    _climb(parent, depth, jump, length, found)
    return found.cost
