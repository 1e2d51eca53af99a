"""The links that a tree may use, and what they cost.

Where links are edges, they are the graph's arcs. In a closure a link joins any two
nodes at the cost of a shortest path. A matrix of those would not fit for a large graph,
so they are found by searches, and listed only when asked for.
"""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import (
    Adjacency,
    Arcs,
    by_cost,
    join,
    rows,
)
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import infinities, marked
from nx_khop.arrays.parallels import ArcIndex, cheapest_parallel
from nx_khop.arrays.paths import Paths, shortest_paths, spanning_arcs, sums_from_the_top
from nx_khop.arrays.searches import Query, nearest_nodes
from nx_khop.model.cost_unit import UP
from nx_khop.run.resources import Resources

ROOT = 0

# Pairs of nodes up to which all links of a closure are listed: memory against reach.
LISTED_PAIRS = 2_500_000

# The arcs that the searches for such a list may scan, if the graph is larger than that.
LISTED_SCANS = 1e8


class Shortlist(NamedTuple):
    """Links that a tree may use, each row sorted by cost."""

    incoming: Adjacency
    outgoing: Adjacency


def shortlist(links: Arcs, size: int, resources: Resources) -> Shortlist:
    links = by_cost(links)
    sides = []
    for arcs in links.reverse(), links:
        resources.check()  # each step may sort millions of links
        sides.append(rows(arcs, size))
    return Shortlist(*sides)


def out_of_root(heads: Ints, cost: Floats) -> Arcs:
    return Arcs(np.zeros_like(heads), heads, cost)


def without_root(arcs: Arcs) -> Arcs:
    return arcs.select((arcs.tail != ROOT) & (arcs.head != ROOT))


class Links:
    """The links of an instance, over a graph in which the root reaches every node."""

    def __init__(
        self,
        arcs: Arcs,
        size: int,
        symmetric: bool,
        closure: bool,
        length: Floats | None = None,
        has_sites: bool = False,
    ) -> None:
        """Take the graph's arcs. Parallel ones are allowed only with lengths.

        With sites, the root is an extra one. Its only links are its arcs, which have no
        length, and the others may be symmetric without them. No route passes it.
        """
        self.has_sites = has_sites
        self.undirected = symmetric  # but for the arcs of an extra root
        if has_sites:
            symmetric &= not closure
            forwards = np.flatnonzero(arcs.head != ROOT)
            backwards = np.flatnonzero((arcs.tail == ROOT) & symmetric)
            arcs = join(arcs.select(forwards), arcs.select(backwards).reverse())
            length = None if length is None else length[np.r_[forwards, backwards]]
        order = np.argsort(arcs.cost)
        self.arcs = arcs.select(order)
        self.own_length = None if length is None else length[order]
        self.size = size
        self.symmetric = symmetric
        self.closure = closure
        self.outgoing = rows(self.arcs, size)
        self.incoming = self.outgoing if symmetric else rows(self.arcs.reverse(), size)
        self.tails = self.heads = np.arange(1, size, dtype=np.int32)  # beside the root
        self._lists: dict[bool, Shortlist] = {}

    def among(self, may_forward: Flags, terminals: Ints) -> "Links":
        """Return a closure's links out of some nodes, into those and the terminals."""
        fewer = copy.copy(self)
        fewer.tails = self.tails[may_forward[self.tails]]
        fewer.heads = np.union1d(fewer.tails, terminals).astype(np.int32)
        fewer._lists = {}
        return fewer

    def as_edges(self, with_lengths: bool = False) -> "Links":
        """Return the arcs themselves as the only links, with or without lengths.

        Lengths of their own keep an extra root's arcs at no length, even once a
        reduction has run.
        """
        if with_lengths and self.has_sites:
            length = self.lengths.cost
            return Links(self.arcs, self.size, self.undirected, False, length, True)
        if not self.closure and self.own_length is None:
            return self
        arcs = self.arcs
        if self.own_length is not None:
            arcs = arcs.select(cheapest_parallel(arcs, self.size))
        return Links(arcs, self.size, self.undirected, False, None, self.has_sites)

    def with_site_cost(self, cost: float) -> "Links":
        """Return the links in which each site costs the same to open."""
        arcs = self.arcs._replace(
            cost=np.where(self.arcs.tail == ROOT, cost, self.arcs.cost)
        )
        links = Links(
            arcs, self.size, self.undirected, self.closure, self.own_length, True
        )
        links.tails, links.heads = self.tails, self.heads
        return links

    @cached_property
    def lengths(self) -> Arcs:
        """The arcs with their lengths in place of their costs."""
        own = self.own_length
        return self.arcs._replace(
            cost=self.length_of(self.arcs) if own is None else own
        )

    @cached_property
    def _index(self) -> ArcIndex:
        return ArcIndex(self.arcs, self.size)

    def length_of(self, links: Arcs) -> Floats:
        if self.own_length is not None:
            return self.own_length[self._index.find(links)]
        if self.has_sites:
            return np.where((links.tail == ROOT) | (links.head == ROOT), 0, links.cost)
        return links.cost

    def no_longer_than(self, length: Floats) -> Arcs:
        """Return the arcs within a length given for each head, the cheapest last."""
        if self.own_length is None:
            return self.arcs
        within = np.flatnonzero(self.own_length <= length[self.arcs.head])
        return self.arcs.select(within[::-1])

    @cached_property
    def shortest(self) -> Paths:
        """The paths of least length from the root."""
        return shortest_paths(rows(self.lengths, self.size), ROOT)

    @cached_property
    def root_distance(self) -> Floats:
        """The cost of the cheapest path from the root to each node."""
        return shortest_paths(self.outgoing, ROOT).distance

    @cached_property
    def from_root(self) -> Floats:
        """The cost of the root's link to each node; infinite where it has none.

        In a closure with sites, that is by way of the node's `gateway`.
        """
        return self.root_distance if self.closure else self.root_arc

    @property
    def root_link(self) -> Floats:
        """The cost of the root's own link to each node; with sites, only to those."""
        return self.root_arc if self.has_sites else self.from_root

    @cached_property
    def gateway(self) -> tuple[Floats, Ints]:
        """Each node's distance from its *gateway*, and that gateway.

        The gateway is the site on the node's cheapest path from the extra root.
        """
        previous = shortest_paths(self.outgoing, ROOT).previous
        below = without_root(self.arcs.select(self.arcs.lie_in(previous)))
        return sums_from_the_top(below, self.size)

    @cached_property
    def useless_from(self) -> Floats:
        """For each head, the cost from which a link is no better than the root's."""
        if self.closure and self.has_sites:  # the gateway's own must be listed
            return np.nextafter(self.from_root * UP, np.inf)
        return self.from_root

    @cached_property
    def root_arc(self) -> Floats:
        """The cost of the root's arc to each node; infinite where it has none."""
        return self.outgoing.costs_from(ROOT)

    @cached_property
    def spanning_tree(self) -> Arcs:
        """A minimum spanning tree of symmetric arcs, whatever its depth."""
        return spanning_arcs(self.outgoing)

    @property
    def listable(self) -> bool:
        """Whether a list of all links is small, or not much larger than the graph."""
        arcs = self.arcs.number
        pairs = max(LISTED_PAIRS, 4 * arcs)
        if not self.closure or self.size**2 <= pairs:
            return True
        return self.pairs <= pairs and len(self.tails) * arcs <= LISTED_SCANS

    @property
    def pairs(self) -> int:
        """About how many links a closure has."""
        return (len(self.tails) + 1) * (len(self.heads) + 1)

    def listed(self, only_useful: bool, resources: Resources) -> Shortlist:
        """Return all links, or only the root's and those that undercut the root's."""
        if only_useful not in self._lists:
            everyone = np.arange(self.size, dtype=np.int32)
            below = self.useless_from if only_useful else infinities(self.size)
            if not self.closure:
                links = without_root(
                    self.arcs.select(self.arcs.cost < below[self.arcs.head])
                )
            elif only_useful and len(self.tails) == self.size - 1:
                links = self.nearest(everyone, everyone, self.size, resources)
            else:
                links = self.within(self.tails, self.heads, below, resources)
            links = join(links, self.root_links(everyone))
            self._lists[only_useful] = shortlist(links, self.size, resources)
        return self._lists[only_useful]

    def root_links(self, heads: Ints) -> Arcs:
        if self.own_length is not None:
            tail, head, _ = self.arcs
            return self.arcs.select((tail == ROOT) & np.isin(head, heads))
        cost = self.root_link
        heads = heads[(cost[heads] < np.inf) & (heads != ROOT)]
        return out_of_root(heads, cost[heads])

    def nearest(
        self, tails: Ints, heads: Ints, most: int, resources: Resources
    ) -> Arcs:
        """Return each head's `most` cheapest useful links from some tails."""
        is_tail = marked(tails[tails != ROOT], self.size)
        anywhere = infinities(self.size)
        origin = heads.astype(np.int32)
        query = Query(origin, self.useless_from[heads], anywhere, is_tail, most + 1)
        links = nearest_nodes(self.incoming, query, resources.slices).reverse()
        return links.select(links.tail != links.head)

    def within(
        self, tails: Ints, heads: Ints, range_: Floats, resources: Resources
    ) -> Arcs:
        """Return the links whose routes enter each node within its range."""
        is_head = marked(heads, self.size)
        endless = infinities(len(tails))
        query = Query(tails.astype(np.int32), endless, range_, is_head, len(heads))
        links = nearest_nodes(self.outgoing, query, resources.slices)
        return links.select(links.tail != links.head)
