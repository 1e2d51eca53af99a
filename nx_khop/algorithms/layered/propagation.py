"""What rows and limits rule out by counting. The LP is slow to feel a near miss."""

import numpy as np

from nx_khop.algorithms.layered.unfolding import latest_arrivals, lengths_of
from nx_khop.arrays.compiled import Flags
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.rows import Rows


def within_rows(rows: Rows, graph: LayeredGraph) -> Flags:
    """The arcs that fit each row, beside the least that the terminals add to it.

    A tree enters each terminal once. That adds to a row only if all its arcs do.
    """
    limits = rows.limits()
    row, arc, coefficient = rows.entries(graph)
    owner = graph.owner[graph.arcs.head] - NOBODY
    width = graph.terminal_count + 1
    pairs, pair, count = np.unique(
        row * width + owner[arc], return_inverse=True, return_counts=True
    )
    terminal = pairs % width
    least = np.full(len(pairs), np.inf)
    np.minimum.at(least, pair, coefficient)
    least[(terminal == 0) | (count < np.bincount(owner)[terminal])] = 0
    sums = np.bincount(pairs // width, least, len(limits))
    most = limits * (1 + 2 * ROUNDING)
    alive = np.full(len(owner), (sums <= most).all())
    alive[arc[sums[row] + (coefficient - least[pair]) > most[row]]] = False
    return alive


def within_limits(graph: LayeredGraph) -> Flags:
    """The arcs that lie on a path to some terminal within its limit on the length."""
    earliest = shortest_paths(lengths_of(graph), ROOT).distance
    tail, head, _ = graph.arcs
    return earliest[tail] + graph.length <= latest_arrivals(graph)[head]
