"""The layered graph, in which a k-hop tree is a Steiner arborescence.

It has a copy of each vertex for each depth, and a link from u to v becomes an arc from
each copy of u to the copy of v one layer down. No path in it has more than k arcs, so
the hop limit needs no constraint.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.model.links import ROOT

NOBODY = -1

NO_LENGTHS = np.zeros(0)


class LayeredGraph(NamedTuple):
    """A directed graph whose nodes are copies of the instance's vertices.

    Node 0 is the root. A tree enters at most one copy of each vertex, and exactly one
    of each terminal.
    """

    arcs: Arcs  # sorted by tail
    vertex: Ints  # (nodes,) what each node is a copy of
    depth: Ints  # (nodes,) ascending; the least depth that the node stands for
    owner: Ints  # (nodes,) the number of the terminal that it is a copy of, or NOBODY
    location: Ints  # (nodes,) the vertex itself, or the centre of its cluster
    live: Flags  # (nodes,) false for those that have lost all their arcs
    exact: bool = True  # whether its trees are the instance's, or only bound them
    leaps: bool = False  # whether a link of any depth may enter the last one
    selectors: int = 0  # the nodes after the root that choose a free centre
    opening_cost: float = 0.0  # what dual ascent leaves of a selector's cost
    penalty_nodes: int = 0  # the last nodes, each of which leaves a customer out
    length: Floats = NO_LENGTHS  # (arcs,) if paths have limits that are no depths
    limit: Floats = NO_LENGTHS  # (vertices,) those, unless the nodes keep them
    load: Ints | None = None  # (nodes,) the most demand below each, if they differ

    @property
    def size(self) -> int:
        return len(self.vertex)

    @property
    def vertex_count(self) -> int:
        return int(self.vertex.max()) + 1

    @property
    def links(self) -> Arcs:
        """The arcs between the vertices that their ends are copies of."""
        return self.arcs.renumbered(self.vertex)

    @property
    def leads_down(self) -> bool:
        """Whether each arc leads to a later node, so that a pass follows all paths."""
        return bool((self.arcs.tail < self.arcs.head).all())

    @property
    def terminal_count(self) -> int:
        return int(self.owner.max()) + 1

    @property
    def root_arcs(self) -> int:
        """How many arcs leave the root. They come first."""
        return int(self.arcs.tail.searchsorted(np.int32(ROOT + 1)))

    def is_penalty_node(self, nodes: Ints) -> Flags:
        return nodes >= self.size - self.penalty_nodes

    def copies(self, parent: Ints, arcs: Arcs) -> "LayeredGraph":
        """Return a graph of some arcs between new nodes, each a copy of its parent."""
        return self._replace(
            arcs=arcs,
            vertex=self.vertex[parent],
            depth=self.depth[parent],
            owner=self.owner[parent],
            location=self.location[parent],
            live=self.live[parent],
        )

    def keep(self, which: Ints) -> "LayeredGraph":
        """Return the graph with only some arcs. The nodes keep their numbers."""
        arcs = self.arcs.select(which)
        live = np.zeros(self.size, np.bool_)
        live[arcs.tail] = live[arcs.head] = True
        length = self.length[which] if len(self.length) else self.length
        return self._replace(arcs=arcs, live=live, length=length)


def layered(
    terminals: Ints,
    arcs: Arcs,
    vertex: Ints,
    depth: Ints,
    location: Ints | None = None,
) -> LayeredGraph:
    """Return the layered graph of arcs that are sorted by tail."""
    number = np.full(np.r_[terminals, vertex].max() + 1, NOBODY, np.int32)
    number[terminals] = np.arange(len(terminals))
    vertex = vertex.astype(np.int32)
    depth = depth.astype(np.int32)
    location = vertex if location is None else location.astype(np.int32)
    return LayeredGraph(
        arcs, vertex, depth, number[vertex], location, np.ones(len(vertex), np.bool_)
    )
