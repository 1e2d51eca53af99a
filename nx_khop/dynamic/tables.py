"""The tables of the tree program, and how one is carried across an edge.

A vertex's table has an axis for each level, which lists its candidates for the anchor.
Two neighbours either share an anchor, or each has one on its own side of their edge.
That holds for each level apart, so a table crosses an edge one axis at a time.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, row_of
from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, kernel


class Forest(NamedTuple):
    """A tree that is cut into parts at the vertices whose anchors are fixed."""

    graph: Adjacency
    first: Ints  # (nodes,) in preorder, the subtree of v is first[v]:last[v]
    last: Ints  # (nodes,)
    first_level: Ints  # (nodes,) as in `Anchors`
    radius: Floats  # (levels, nodes) likewise
    chosen: Ints  # (nodes, levels) a fixed vertex's anchors, else -1
    chosen_distance: Floats  # (nodes, levels)


class Axis(NamedTuple):
    """A vertex's candidates at one level. If it is one itself, it comes first."""

    anchor: Ints
    distance: Floats


class Crossing(NamedTuple):
    """How one axis of a table maps to that of the neighbour across an edge.

    Each `unless` is 0 where its case is allowed, and infinite elsewhere.
    """

    inside: Ints  # the table's anchors on its own side
    same: Ints  # (wanted,) the place of the neighbour's anchor in the table
    unless_same: Floats  # (wanted,) whether it has a place
    unless_apart: Floats  # (wanted,) whether it is on the neighbour's side


@helper
def _is_beyond(forest: Forest, v: int, w: int, node: int) -> bool:
    """Return whether a node lies on w's side of the edge from v to w."""
    lower = w if forest.first[w] > forest.first[v] else v
    below = forest.first[lower] <= forest.first[node] < forest.last[lower]
    return below == (lower == w)


@helper
def _agrees(forest: Forest, v: int, w: int, own: int, other: int) -> bool:
    """Return whether neighbours' anchors are the same, or each on its own side."""
    return own == other or (
        _is_beyond(forest, v, w, other) and not _is_beyond(forest, v, w, own)
    )


@kernel
def _walk(forest: Forest, v: int, level: int, out: Axis, came_from: Ints) -> int:
    """List the nodes within v's radius. A fixed vertex shows only its own anchor."""
    start, other, cost = forest.graph
    radius = forest.radius[level, v]
    out.anchor[0] = came_from[0] = v
    out.distance[0] = 0
    done = 0
    count = 1
    while done < count:
        u = out.anchor[done]
        for a in range(start[u], start[u + 1] if came_from[done] >= 0 else 0):
            w = other[a]
            distance = out.distance[done] + cost[a]
            if distance > radius:
                break
            if w == came_from[done]:
                continue
            came_from[count] = u
            if forest.chosen[w, level] >= 0:
                came_from[count] = -1
                distance += forest.chosen_distance[w, level]
                if distance > radius or not _is_beyond(
                    forest, u, w, forest.chosen[w, level]
                ):
                    continue
                w = forest.chosen[w, level]
            out.anchor[count] = w
            out.distance[count] = distance
            count += 1
        done += 1
    return count


@kernel
def _mark_open(
    forest: Forest, v: int, level: int, anchor: Ints, is_open: Flags
) -> None:
    """Mark the nodes that may be at this level, and agree with v's fixed neighbours."""
    for i in range(len(anchor)):
        is_open[i] = forest.first_level[anchor[i]] <= level
    for a in row_of(forest.graph.start, v):
        w = forest.graph.other[a]
        for i in range(len(anchor) if forest.chosen[w, level] >= 0 else 0):
            is_open[i] &= _agrees(forest, v, w, anchor[i], forest.chosen[w, level])


@kernel
def _match(
    forest: Forest,
    edge: tuple[int, int],
    own: Ints,
    wanted: Ints,
    place: Ints,
    out: Crossing,
) -> int:
    """Fill in the crossing from w to v, and return how many anchors are inside."""
    v, w = edge
    count = 0
    for i in range(len(own)):
        place[own[i]] = i
        if _is_beyond(forest, v, w, own[i]):
            out.inside[count] = i
            count += 1
    for j in range(len(wanted)):
        i = place[wanted[j]]  # it may be left over from another axis
        found = i < len(own) and own[i] == wanted[j]
        out.same[j] = i if found else 0
        out.unless_same[j] = 0 if found else np.inf
        out.unless_apart[j] = np.inf if _is_beyond(forest, v, w, wanted[j]) else 0
    return count


@kernel
def _cross(cost: Floats, crossing: Crossing, out: Floats) -> None:
    """Carry a table's last axis across, and add it to `out`, where it is the first."""
    for block in range(len(cost)):
        row = cost[block]
        best = np.inf
        for i in crossing.inside:
            best = row[i] if row[i] < best else best
        for j in range(len(out)):
            same = row[crossing.same[j]] + crossing.unless_same[j]
            apart = best + crossing.unless_apart[j]
            out[j, block] += same if same < apart else apart


class Table(NamedTuple):
    axes: list[Axis]
    cost: Floats


class Workshop:
    """The operations on tables, with the room that they share."""

    def __init__(self, forest: Forest) -> None:
        self.forest = forest
        size = forest.graph.size + 1
        self._found = Axis(np.empty(size, np.int32), np.empty(size))
        self._came_from = np.empty(size, np.int32)
        self._place = np.zeros(size, np.uint32)
        self._crossing = Crossing(*np.empty((2, size), np.uint32), *np.empty((2, size)))

    def open_anchors(self, v: int, level: int, anchor: Ints) -> Ints:
        """Return the places of the candidates that are still open to v."""
        is_open = np.empty(len(anchor), np.bool_)
        _mark_open(self.forest, v, level, anchor, is_open)
        return is_open.nonzero()[0]

    def axes(self, v: int) -> list[Axis]:
        axes = []
        anchor, distance = self._found
        for level in range(len(self.forest.radius)):
            count = _walk(self.forest, v, level, self._found, self._came_from)
            places = self.open_anchors(v, level, anchor[:count])
            axes.append(Axis(anchor.take(places), distance.take(places)))
        return axes

    def pass_on(self, table: Table, w: int, v: int, target: Table) -> None:
        """Add to v's table the least cost on w's side, for each state of v."""
        cost, room = table.cost, self._crossing
        for (own, _), (wanted, _) in zip(table.axes[::-1], target.axes[::-1]):
            count = _match(self.forest, (v, w), own, wanted, self._place, room)
            before = cost.reshape(-1, len(own))
            is_last = own is table.axes[0].anchor
            cost = target.cost if is_last else np.zeros(len(wanted) * len(before))
            crossing = room._replace(inside=room.inside[:count])
            _cross(before, crossing, cost.reshape(len(wanted), -1))
