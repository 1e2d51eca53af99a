"""The rounded capacity inequalities, as rows that are added when the LP violates them.

The demand of a set S of nodes comes in over the links that enter S, and each carries at
most the capacity. So at least r = ceil(demand of S / capacity) links enter. Each
terminal has exactly one link in, so this is the same as::

    links inside S into terminals - links from outside into its other nodes
        <= terminals of S - r

That form is sparse, and the LP cannot meet it by an arc that no flow needs. The arc by
which an extra root opens a site has no capacity, so it counts as r links.

Violated sets are found greedily: from each terminal, a set grows by the node that adds
the least to the use of the arcs that enter.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, row_of, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, int32, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, clear, new_frontier, pop, push
from nx_khop.arrays.indexing import marked, stable_order, sum_by
from nx_khop.model.cost_unit import DOWN, ROUNDING
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.rows import Entries, Rows

# A set gets a row if it lacks so much of a link.
VIOLATION = 0.1

# The most rows that one round adds, and the rounds for which an idle row stays.
MOST_NEW = 30
PATIENCE = 3

# The most sets that one round grows, and the most cells of the table of all sets.
MOST_SEEDS = 200
MOST_CELLS = 20_000_000

# The noise in the order in which a set takes nodes, so that each round finds other
# sets.
NOISE = 0.2


class _Nodes(NamedTuple):
    share: Floats  # (vertices,) the demand in capacities, rounded down
    is_terminal: Flags  # (vertices,)
    has_extra_root: bool


class _Sets(NamedTuple):
    member: Flags  # (rows, vertices)
    of_node: Adjacency  # the rows that hold each vertex, with their r


@kernel
def _visit(
    nodes: _Nodes, sets: _Sets, links: Arcs, multipliers: Floats, out: Entries
) -> int:
    """Add the charges to the links' costs, list the entries that fit, and count all."""
    start, row, needed = sets.of_node
    count = 0
    for a in range(len(links.cost)):
        u, v = links.tail[a], links.head[a]
        for i in row_of(start, v):
            coefficient = 1.0 * sets.member[row[i], u] - 1.0 + nodes.is_terminal[v]
            if u == ROOT and nodes.has_extra_root:
                coefficient -= needed[i] - 1
            if coefficient:
                links.cost[a] += coefficient * multipliers[row[i]]
                if count < len(out.row):
                    out.row[count], out.arc[count] = row[i], a
                    out.coefficient[count] = coefficient
                count += 1
    return count


class _Support(NamedTuple):
    neighbours: Adjacency  # the use of the arcs between two nodes, either way
    entering: Floats  # (vertices,) the use of all arcs in; 1 at a terminal
    opened: Floats  # (vertices,) the use of an extra root's arc
    noise: Floats  # (vertices,)


@helper
def _grow(
    nodes: _Nodes, support: _Support, frontier: Frontier, seed: int, order: Ints
) -> tuple[float, int]:
    """Grow a set in `order`. Return the greatest violation on the way, and its size."""
    start, other, use = support.neighbours
    push(frontier, seed, support.entering[seed] + support.noise[seed], seed)
    entering = share = opened = most = 0.0
    size = best = 0
    while frontier.tally[QUEUED]:
        v = order[size] = pop(frontier)
        size += 1
        entering += frontier.distance[v] - support.noise[v]
        share += nodes.share[v]
        opened += support.opened[v]
        frontier.distance[v] = -np.inf
        needed = np.ceil(share)
        violation = needed - entering - (needed - 1) * opened
        if needed > 1 and violation > most + 1e-3:
            most, best = violation, size
        for a in row_of(start, v):
            w = other[a]
            alone = support.entering[w] + support.noise[w]
            if frontier.distance[w] > -np.inf:
                push(frontier, w, min(frontier.distance[w], alone) - use[a], v)
    clear(frontier)
    return most, best


@kernel
def _separate(
    nodes: _Nodes,
    support: _Support,
    frontier: Frontier,
    seeds: Ints,
    order: Ints,
    member: Flags,
    violation: Floats,
) -> None:
    """Fill in the most violated set that grows from each seed, and its violation."""
    for i in range(len(seeds)):
        violation[i], size = _grow(nodes, support, frontier, int32(seeds[i]), order)
        for v in order[:size]:
            member[i, v] = True


@dataclass
class CapacityCuts(Rows):
    """A row for each of some sets. The first holds all nodes, and always stays."""

    grows = True
    nodes: _Nodes
    member: Flags  # (rows, vertices)
    idle: Ints  # (rows,) the rounds since each had a multiplier

    def __post_init__(self) -> None:
        needed = np.ceil(self.member @ self.nodes.share)
        self._limits = (self.member & self.nodes.is_terminal).sum(axis=1) - needed
        row, vertex = (index.astype(np.int32) for index in self.member.nonzero())
        of_node = rows(Arcs(vertex, row, needed[row]), self.member.shape[1])
        self._sets = _Sets(self.member, of_node)

    def limits(self) -> Floats:
        return self._limits

    def _visited(
        self, graph: LayeredGraph, multipliers: Floats, room: int
    ) -> tuple[Floats, Entries, int]:
        """Return the charges, the entries that fit in some room, and their count."""
        links = graph.links._replace(cost=np.zeros(graph.arcs.number))
        out = Entries(
            np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
        )
        return links.cost, out, _visit(self.nodes, self._sets, links, multipliers, out)

    def entries(self, graph: LayeredGraph) -> Entries:
        count = self._visited(graph, self._limits, 0)[2]
        return self._visited(graph, self._limits, count)[1]

    def charges(self, graph: LayeredGraph, multipliers: Floats) -> Floats:
        """Return the charges, rounded down. The terms of one arc all have one sign."""
        charges = self._visited(graph, multipliers, 0)[0]
        return charges - ROUNDING * np.abs(charges)

    def separated(
        self, used: Arcs, multipliers: Floats, rng: np.random.Generator
    ) -> tuple[Rows, Floats]:
        idle = np.where(multipliers > 0, 0, self.idle + 1)
        idle[0] = 0
        stays = idle <= PATIENCE
        known = {row.tobytes() for row in self.member[stays]}
        found = {row.tobytes(): row for row in self._violated(used, rng)}
        new = [row for name, row in found.items() if name not in known]
        room = min(MOST_NEW, MOST_CELLS // len(self.nodes.share) - len(known))
        new = new[: max(room, 0)]
        member = np.vstack([self.member[stays], *new])
        cuts = replace(self, member=member, idle=np.pad(idle[stays], (0, len(new))))
        return cuts, np.pad(multipliers[stays], (0, len(new)))

    def _violated(self, used: Arcs, rng: np.random.Generator) -> Flags:
        """Return some sets that a fractional tree violates, the worst first."""
        nodes = self.nodes
        size = len(nodes.share)
        inner = used.select(used.tail != ROOT)
        is_opening = (used.tail == ROOT) & nodes.has_extra_root
        support = _Support(
            rows(inner.both_ways(), size),
            np.where(nodes.is_terminal, 1.0, sum_by(used.head, used.cost, size)),
            sum_by(used.head, used.cost * is_opening, size),
            NOISE * rng.random(size) - nodes.share * rng.random(),
        )
        seeds = rng.permutation(np.flatnonzero(nodes.share))[:MOST_SEEDS]
        member = np.zeros((len(seeds), size), np.bool_)
        violation = np.zeros(len(seeds))
        order = np.empty(size, np.int32)
        _separate(nodes, support, new_frontier(size), seeds, order, member, violation)
        worst = stable_order(-violation)
        return member[worst[violation[worst] > VIOLATION]]


def first_cuts(
    graph: LayeredGraph, demand: Floats, capacity: float, has_extra_root: bool
) -> CapacityCuts:
    """Return the one row of the set of all nodes but the root."""
    is_terminal = marked(graph.vertex[graph.owner != NOBODY], len(demand))
    share = demand * is_terminal / capacity * DOWN
    everyone = np.arange(len(demand))[None] != ROOT
    nodes = _Nodes(share, is_terminal, has_extra_root)
    return CapacityCuts(nodes, everyone, np.zeros(1, np.int64))
