"""Keep each terminal's flow off the arcs from which it would arrive too late.

Under a limit on length, a terminal has a *deadline* at each vertex: its limit less the
least length from there. An arc's *arrival* is the least length of a path that ends with
it. No tree leads to a terminal over an arc that arrives after the deadline at its head.
So the proof of `potentials` holds if that terminal does not charge that arc.
"""

from typing import Any, NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import rows
from nx_khop.arrays.compiled import Floats, Ints, helper
from nx_khop.arrays.indexing import infinities
from nx_khop.arrays.lanes import LANES, exceeds, load
from nx_khop.arrays.paths import shortest_paths
from nx_khop.layered.expansion import lengths_of
from nx_khop.model.cost_unit import UP
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState

# The share of the memory that the table may take. Further terminals get no deadlines.
TABLE_SHARE = 0.1


class Deadlines(NamedTuple):
    """What the LP's kernels need. Both arrays are empty if there are no deadlines."""

    arrival: Floats  # (arcs,)
    too_late: Floats  # (entries, LANES) the least arrival that misses the deadline


@helper
def in_time(due: Deadlines, arc: int, entry: int, amounts: Any) -> Any:
    """Return a block's amounts on an arc, with 0 for the terminals that it fails."""
    if len(due.arrival):
        return amounts * exceeds(load(due.too_late, entry), due.arrival[arc])
    return amounts


def deadline_table(graph: LayeredGraph, state: SearchState) -> Floats:
    """Return the deadlines by block, vertex and lane. A last block has none."""
    size = len(graph.limit)
    if not size:
        return np.zeros((0, 0, LANES))
    room = TABLE_SHARE * state.resources.memory / (8 * LANES * size)
    count = int(min(graph.terminal_count / LANES + 1, room))
    table = infinities((count + 1, size, LANES))
    backwards = rows(state.instance.links.lengths.reverse(), size)
    for t, node in zip(*np.unique(graph.owner, return_index=True)):
        v = graph.vertex[node]
        if t != NOBODY and t < count * LANES and graph.limit[v] < np.inf:
            state.resources.check()
            left = graph.limit[v] * UP - shortest_paths(backwards, v).distance
            table[t // LANES, :, t % LANES] = np.nextafter(left, np.inf)
    table[:, state.instance.size :] = np.inf  # at selectors
    return table


def deadlines(table: Floats, graph: LayeredGraph, node: Ints, block: Ints) -> Deadlines:
    """Return the deadlines for the arcs of a graph, and the entries of potentials."""
    if not len(table):
        return Deadlines(np.zeros(0), np.zeros((0, LANES)))
    earliest = shortest_paths(lengths_of(graph), ROOT).distance
    too_late = table[np.clip(block, 0, len(table) - 1), graph.vertex[node]]
    return Deadlines(earliest[graph.arcs.tail] + graph.length, too_late)
