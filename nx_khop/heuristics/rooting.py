"""Find a likely place for a free root, and a first tree from there.

Without terminals that is the largest prize. Otherwise it is a node that reaches each
terminal within its limits, which a few searches from the terminals find or rule out.
"""

from functools import cached_property

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, rows
from nx_khop.arrays.compiled import Floats
from nx_khop.arrays.paths import fewest_arcs, shortest_paths
from nx_khop.heuristics.starts import cut_back
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, without_root
from nx_khop.model.tree import UNUSED, Tree, trimmed

# The terminals from which possible roots are ruled out, each by a few searches.
MOST_PROBES = 30


class Roots:
    """The searches for a root, on the graph without the extra root."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.arcs = without_root(instance.links.arcs)
        self.costs = rows(self.arcs, instance.size)

    @cached_property
    def lengths(self) -> tuple[Adjacency, Adjacency]:
        """The arcs with their lengths, forwards and backwards."""
        arcs = without_root(self.instance.links.lengths)
        return rows(arcs, self.instance.size), rows(arcs.reverse(), self.instance.size)

    def _overrun(self, v: int, backwards: bool) -> Floats:
        """Return how late the paths from a root to all nodes are, or from all to v.

        It is above 0 where a limit is broken, and infinite where there is no path.
        """
        instance = self.instance
        graph = self.lengths[backwards]
        hops = fewest_arcs(graph, v).distance
        if instance.closure:
            hops[(hops > 0) & (hops < np.inf)] = 1
        ends = v if backwards else slice(None)
        overrun = hops + 1 - instance.limit[ends]
        if instance.length_limits is not None:
            is_far = shortest_paths(graph, v).distance > instance.length_limits[ends]
            overrun[is_far] = np.maximum(overrun[is_far], 1)
        return overrun

    def likeliest(self) -> int | None:
        """Return a promising root, or None if no node reaches all terminals.

        If a candidate misses a terminal, a search from that terminal rules out every
        other node that misses it too.
        """
        instance = self.instance
        is_needed = instance.prize == np.inf
        if not is_needed.any():
            return int(instance.links.gateway[1][1 + instance.prize[1:].argmax()])
        worst = np.where(instance.links.root_arc < np.inf, -np.inf, np.inf)
        worst[ROOT] = np.inf
        late = int(is_needed.argmax())
        for _ in range(MOST_PROBES):
            worst = np.maximum(worst, self._overrun(late, backwards=True))
            if worst[root := int(np.lexsort((-instance.prize, worst))[0])] > 0:
                return None
            overrun = np.where(is_needed, self._overrun(root, False), -np.inf)
            if overrun[late := int(overrun.argmax())] <= 0:
                break
        return root

    def tree_from(self, root: int) -> Tree | None:
        """Return the paths of fewest links, as far as they keep the limits."""
        instance = self.instance
        parent, paid = np.full(instance.size, UNUSED), np.zeros(instance.size)
        if instance.closure:
            paid = shortest_paths(self.costs, root).distance
            parent[paid < np.inf] = root
        else:
            previous = fewest_arcs(self.costs, root).previous
            taken = np.flatnonzero(self.arcs.lie_in(previous))
            tail, head, cost = self.arcs.select(taken[::-1])
            parent[head], paid[head] = tail, cost
        parent[root], paid[root] = ROOT, 0
        tree = trimmed(instance, parent, paid)
        return tree and cut_back(instance, tree)
