"""The states of the dynamic programs for tree-like metrics.

Write S_i for the nodes of depth at most i, and s_i(v) for the node of S_i nearest to v,
its *anchor*. This is the nearer of the paper's two anchoring guarantees. The anchors
determine the cost: a node with s_i(v) = v pays its distance to s_{i-1}(v), and a
terminal pays that to s_{k-1}(v).
"""

import math

import numpy as np

from nx_khop.arrays.adjacency import Adjacency
from nx_khop.arrays.compiled import Flags
from nx_khop.arrays.paths import shortest_paths, spread
from nx_khop.dynamic.pruning import Scope
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.labels import leaf_labels, tree_of_labels
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState

# The bits of a distance. Sums of two stay exact in a float.
BITS = 50


class Anchors:
    """A graph's distances in whole units, and the anchors that each node may have.

    The programs rely on ties breaking the same way from every node, and on edges
    having a length. So lengths are rounded down to tiny units, but to at least one:
    then all sums are exact. The bound gives up what that one unit could add.

    Level i stands for s_{i+1}. A node is a candidate for v at a level if that is no
    less than its `first_level`, and it is within ``radius[level, v]`` of v.
    """

    def __init__(self, state: SearchState, graph: Adjacency, scope: Scope) -> None:
        self.state = state
        instance = state.instance
        self.levels = instance.k - 1
        # No optimal tree runs along an edge that is dearer than the whole star.
        star = instance.links.from_root[instance.terminals].sum()
        graph = graph._replace(cost=np.minimum(graph.cost, 2 * star or 1.0))
        reach = shortest_paths(graph, ROOT).distance.max()
        self._unit = math.ldexp(1, max(math.frexp(reach)[1] - BITS, -1074))
        units = np.floor(graph.cost / self._unit)
        self._lengthened = int((units == 0).sum()) // 2
        self.graph = graph._replace(cost=np.maximum(units, 1))
        self.from_root = shortest_paths(self.graph, ROOT).distance

        possible = scope.possible
        shallowest = np.where(possible.any(axis=1), possible.argmax(axis=1), instance.k)
        self.first_level = (shallowest - 1).astype(np.int32)
        self.radius = np.empty((self.levels, instance.size))
        for level, radius in enumerate(scope.radii[1:]):
            own = np.minimum(radius, 2 * reach) / self._unit + self._lengthened
            own[ROOT] = 0
            # What is near a neighbour is not far off either.
            self.radius[level] = spread(self.graph, own).distance

    def settle(self, is_own: Flags, value: float) -> None:
        """Update the search with the optimum, given where nodes anchor themselves."""
        instance = self.state.instance
        label = leaf_labels(instance)
        label = np.where(is_own.any(axis=1), is_own.argmax(axis=1) + 1, label)
        label[ROOT] = 0
        # There are under two links a terminal, and each may run over all those edges.
        slack = 2 * len(instance.terminals) * self._lengthened
        bound = (value * DOWN - slack) * self._unit
        self.state.settle(tree_of_labels(instance, label), bound)
