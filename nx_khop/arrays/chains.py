"""Find the chains of a graph: the walks through nodes that have just two neighbours."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, row_of
from nx_khop.arrays.compiled import Flags, Floats, Ints, kernel
from nx_khop.arrays.indexing import count_by, sum_by

NO_CHAIN = -1


class Chains(NamedTuple):
    """The chains between the kept nodes. A single arc is one; a loop is none."""

    kept: Flags  # (nodes,) those that are inside no chain
    arcs: Arcs  # (chains,) the ends and the whole cost, sorted by tail
    length: Ints  # (chains,) in arcs
    parts: Arcs  # the graph's own arcs
    chain: Ints  # (parts,) the chain that each lies on, or NO_CHAIN

    def select(self, which: Ints) -> "Chains":
        """Return the chains at some ascending positions."""
        number = np.full(len(self.length) + 1, NO_CHAIN)
        number[which] = np.arange(len(which))
        arcs, length = self.arcs.select(which), self.length[which]
        return Chains(self.kept, arcs, length, self.parts, number[self.chain])

    def sums(self, amounts: Floats | Flags) -> Floats:
        """Return each chain's sum of an amount that is given for each arc."""
        count = len(self.length) + 1
        return sum_by(self.chain - NO_CHAIN, amounts, count)[1:]

    def parts_of(self, chosen: Flags) -> Arcs:
        return self.parts.select(np.append(chosen, False)[self.chain])


@kernel
def _follow(graph: Adjacency, kept: Flags, first_arc: Ints, end: Ints) -> None:
    """Walk from each arc of a kept node to the next, and mark the arcs on the way."""
    for u in range(len(kept)):
        for first in range(graph.start[u], graph.start[u + 1] if kept[u] else 0):
            a = first
            behind = u
            while a < graph.start[-1]:
                first_arc[a] = first
                v = graph.other[a]
                if kept[v]:
                    end[first] = v
                    break
                a = graph.start[-1]
                for onward in row_of(graph.start, v):
                    if graph.other[onward] != behind:
                        a = onward
                behind = v


def has_two_neighbours(graph: Adjacency, arcs: Arcs) -> Flags:
    """Return the nodes with just two neighbours. No arcs may be parallel."""
    entering = count_by(arcs.head, graph.size)
    few = (entering <= 2) & (graph.degree <= 2)
    near = arcs.select(few[arcs.tail] | few[arcs.head])
    node = np.r_[near.tail, near.head].astype(np.int64)
    pairs = np.unique(node * graph.size + np.r_[near.head, near.tail])
    return few & (count_by(pairs // graph.size, graph.size) == 2)


def find_chains(graph: Adjacency, stays: Flags, node_cost: Floats) -> Chains | None:
    """Return the chains that pass no node that stays, or None if all are single arcs.

    A chain's cost includes the cost of each node inside it.
    """
    arcs = graph.arcs()
    kept = stays | ~has_two_neighbours(graph, arcs)
    if kept.all():
        return None
    count = arcs.number
    first_arc = np.arange(count)
    end = arcs.tail.copy()  # so an arc that starts no whole walk counts as a loop
    _follow(graph, kept, first_arc, end)
    cost = arcs.cost + np.where(kept, 0, node_cost)[arcs.head]
    walks = Arcs(arcs.tail, end, sum_by(first_arc, cost, count))
    length = count_by(first_arc, count)
    whole = np.flatnonzero(walks.tail != walks.head)
    return Chains(kept, walks, length, arcs, first_arc).select(whole)
