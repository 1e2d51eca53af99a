"""Dual ascent on a graph whose selectors choose a centre."""

import numpy as np

from nx_khop.algorithms.layered.ascent import Moats, dual_ascent
from nx_khop.algorithms.record import Record
from nx_khop.model.layered_graph import NOBODY, LayeredGraph

# What a second centre may save, as a share of the cost, times the radius. Dual ascent
# takes that for a selector's *toll*. More makes its moats large, and less its bound
# weak.
SECOND_CENTRE = 0.3

# Where the gap is still so many tolls, the ascent starts again at a multiple of it.
WIDE = 0.5
RAISE = 2.0
MOST_TOLLS = 4


def ascend_through_selectors(
    graph: LayeredGraph, record: Record, most_work: float
) -> tuple[LayeredGraph, Moats]:
    """Dual ascent at a toll that is raised while it lets in too many centres."""
    instance = record.instance
    toll = SECOND_CENTRE * (record.cost - instance.big_m) / (instance.k - 1)
    best = None
    for _ in range(MOST_TOLLS):
        graph = graph._replace(toll=toll)
        moats = dual_ascent(graph, record.resources, most_work)
        if best and moats.bid.sum() <= best[1].bid.sum():
            break
        best = graph, moats
        top = slice(1, graph.selectors + 1)
        opened = np.count_nonzero(moats.rooted[top] & (graph.owner[top] != NOBODY))
        if opened <= instance.centres or record.cost - moats.bid.sum() < WIDE * toll:
            break
        toll *= RAISE
    assert best
    return best
