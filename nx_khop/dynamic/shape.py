"""Recognise whether an instance's metric is that of a path, a tree or a narrow graph.

In a closure only the distances count, so the edges that no shortest path needs are
dropped first. A complete graph of distances along a tree is then solved as a tree.
"""

from dataclasses import dataclass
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
from nx_khop.model.tree import UNUSED, Tree, as_links, fits, tree_of_arcs
from nx_khop.presolve.closed_forms import settle_star
from nx_khop.run.resources import Resources
from nx_khop.structure.decomposition import Decomposition, find_decomposition
from nx_khop.structure.minimal import SAME_DISTANCE, both_ways, minimal_edges
from nx_khop.structure.nice import Step, nice_steps

# Bags beyond this width have too many states, however well they are pruned.
MOST_WIDTH = 24


@dataclass
class Shape:
    """The structure of an instance. Each part is worked out when first asked for."""

    instance: Instance
    resources: Resources
    given: Decomposition | None
    _found: Decomposition | None = None

    @cached_property
    def edges(self) -> Arcs | None:
        """The edges that matter, each once, or None if they are far too many."""
        links = self.instance.links
        if not links.symmetric:
            return links.arcs
        if self.tree is not None:
            return self.tree.arcs().one_way()
        if not links.closure:
            return links.arcs.one_way()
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
        assert self.tree
        parent = shortest_paths(self.tree, ROOT).previous
        tree = tree_of_arcs(self.instance, parent, self.tree.arcs())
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
        self._found = self._found or self.given
        if self._found is None and self.edges:
            pairs, size = self.edges.pairs(), self.instance.size
            self._found = find_decomposition(pairs, size, self.resources, width)
        return self._found is not None and self._found.width <= width

    @property
    def decomposition(self) -> Decomposition | None:
        """The decomposition that was given, or else one of at most `MOST_WIDTH`."""
        self.is_narrow(MOST_WIDTH)
        return self._found

    @cached_property
    def steps(self) -> list[Step]:
        assert self.decomposition
        return nice_steps(self.decomposition, None)

    @cached_property
    def covered_graph(self) -> Adjacency:
        """A graph with the closure's distances, each edge of which lies in a bag."""
        if self.given is None:
            assert self.edges
            return both_ways(self.edges, self.instance.size)
        arcs = self.instance.links.arcs
        return rows(arcs.select(self.given.covers(arcs.pairs())), self.instance.size)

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
