"""Recognise whether an instance's metric is that of a path, a tree or a narrow graph.

In a closure only the distances count, so the edges that no shortest path needs are
dropped first. A complete graph of distances along a tree is then solved as a tree.
"""

from functools import cached_property

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, rows
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.indexing import stable_order
from nx_khop.arrays.paths import first_short_cut, shortest_paths
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import UNUSED, Tree, as_links, fits, tree_of
from nx_khop.presolve.closed_forms import settle_star
from nx_khop.run.resources import Resources
from nx_khop.structure.decomposition import Decomposition, find_decomposition
from nx_khop.structure.minimal import SAME_DISTANCE, both_ways, minimal_edges
from nx_khop.structure.nice import Step, nice_steps

# Bags beyond this width have too many states, however well they are pruned.
MOST_WIDTH = 24

# The nodes of a large graph that are tried first. More catch more wide graphs, later.
PART_NODES = 2000


class Shape:
    """The structure of an instance. Each part is worked out when first asked for."""

    def __init__(
        self, instance: Instance, resources: Resources, given: Decomposition | None
    ) -> None:
        self.instance = instance
        self.resources = resources
        self.given = given
        self._found = given

    @cached_property
    def edges(self) -> Arcs | None:
        """The edges that matter, each once, or None if they are far too many."""
        links = self.instance.links
        if not links.symmetric:
            return links.arcs
        if self.tree is not None:
            arcs = self.tree.arcs()
            return arcs.select(arcs.tail < arcs.head)
        if not links.closure:
            return links.arcs.select(links.arcs.tail < links.arcs.head)
        return minimal_edges(links.arcs, links.size, self.resources, 2 * MOST_WIDTH)

    @cached_property
    def tree(self) -> Adjacency | None:
        """The tree that has the instance's metric, if there is one.

        That is a minimum spanning tree, if no other edge is a short cut.
        """
        links = self.instance.links
        if not links.symmetric:
            return None
        if links.arcs.number == 2 * (links.size - 1):
            return links.outgoing
        if not links.closure:
            return None
        tail, head, _ = links.arcs
        parent = np.r_[UNUSED, links.spanning_tree.tail]
        others = links.arcs.select((parent[head] != tail) & (parent[tail] != head))
        tree = both_ways(links.spanning_tree, links.size)
        return None if first_short_cut(tree, others, 1 + SAME_DISTANCE) else tree

    @cached_property
    def subtree(self) -> Tree:
        """In a tree, the edges that separate terminals, for which any solution pays."""
        assert self.tree is not None
        arcs = self.tree.arcs()
        parent = shortest_paths(self.tree, ROOT).previous
        tree = tree_of(self.instance, arcs.select(arcs.lie_in(parent)))
        return as_links(self.instance, tree)

    def settles(self, state: SearchState) -> bool:
        """Solve a tree metric that leaves no choice, and return whether it was one."""
        if fits(self.instance, self.subtree):
            state.settle(self.subtree, self.subtree.cost * DOWN)
            return True
        return bool(settle_star(state))

    @cached_property
    def line(self) -> tuple[Ints, Floats] | None:
        """For a path metric, its nodes in order and the gaps before them."""
        if self.tree is None:
            return None
        arcs = self.tree.arcs()
        # Counting only edges that have a length lets twins at distance 0 branch off.
        steps = self.tree._replace(cost=np.sign(self.tree.cost))
        place = shortest_paths(
            steps, int(shortest_paths(steps, ROOT).distance.argmax())
        ).distance
        if 2 * place.max() < steps.cost.sum():
            return None
        forward = arcs.select(place[arcs.tail] < place[arcs.head])
        order = stable_order(place)
        gap = np.zeros(len(place))
        gap[np.searchsorted(place[order], place[forward.head])] = forward.cost
        return order, gap

    def is_narrow(self, width: float) -> bool:
        """Return whether a decomposition of that width is found, and keep it if so."""
        width = min(width, MOST_WIDTH)
        if self._found is None and not self._is_wide_near_the_root(width):
            self._found = self._decomposed(self.edges, self.instance.size, width)
        return self._found is not None and self._found.width <= width

    def _decomposed(
        self, edges: Arcs | None, size: int, width: float
    ) -> Decomposition | None:
        if edges is None:
            return None
        pairs = zip(edges.tail.tolist(), edges.head.tolist())
        return find_decomposition(pairs, size, self.resources, width)

    def _is_wide_near_the_root(self, width: float) -> bool:
        """Return whether a part of the graph is too wide, which is far sooner seen."""
        links = self.instance.links
        if links.size < 3 * PART_NODES or links.arcs.number < 2 * links.size:
            return False
        order = stable_order(self.instance.breadth_first.distance)
        number = np.argsort(order).astype(np.int32)
        arcs = links.arcs.renumbered(number)
        edges: Arcs | None = arcs
        if links.closure and links.symmetric:
            edges = minimal_edges(arcs, links.size, self.resources, among=PART_NODES)
        part = edges and edges.select(np.maximum(edges.tail, edges.head) < PART_NODES)
        return self._decomposed(part, PART_NODES, width) is None

    @property
    def decomposition(self) -> Decomposition | None:
        """The decomposition that was given, or else one of at most `MOST_WIDTH`."""
        if self._found is None:
            self.is_narrow(MOST_WIDTH)
        return self._found

    @cached_property
    def steps(self) -> list[Step]:
        assert self.decomposition is not None
        return nice_steps(self.decomposition, None)

    @cached_property
    def covered_graph(self) -> Adjacency:
        """A graph with the closure's distances, each edge of which lies in a bag."""
        if self.given is None:
            assert self.edges is not None
            return both_ways(self.edges, self.instance.size)
        arcs = self.instance.links.arcs
        covered = np.array(self.given.covers(arcs.tail.tolist(), arcs.head.tolist()))
        return rows(arcs.select(covered), self.instance.size)

    def misfit(self, method: str, needed: str) -> nx.NetworkXError:
        """Return the error for a method whose kind of graph this is not."""
        if not self.instance.links.symmetric:
            reason = "its costs depend on the direction"
            reason += ", or a terminal may be no hub" * (not self.instance.closure)
        elif self.instance.closure:
            reason = f"its distances are not those of {needed}"
        else:
            reason = f"it is not {needed}, and with closure=False every edge counts"
        return nx.NetworkXError(
            f"method={method!r} does not fit this graph: {reason}; use method='auto'"
        )
