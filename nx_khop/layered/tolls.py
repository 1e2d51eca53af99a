"""Dual ascent on a graph whose selectors choose a centre or a free root."""

import numpy as np

from nx_khop.layered.ascent import Moats, dual_ascent
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.record import Record

# What a second centre may save, as a share of the cost, times the radius. Dual ascent
# takes that for a selector's *toll*. More makes its moats large, and less its bound
# weak. A second root may also gain a share of the first one's prizes less cost.
SECOND_CENTRE = 0.3
SECOND_ROOT = 0.5

# Where the gap is still so many tolls, the ascent starts again at a multiple of it.
WIDE = 0.5
RAISE = 2.0
MOST_TOLLS = 4


def _first_toll(record: Record, multiplier: float) -> float:
    instance, tree = record.instance, record.tree
    if not instance.has_free_root:
        return SECOND_CENTRE * (record.cost - instance.big_m) / (instance.k - 1)
    spent = max(tree.spent - instance.big_m, 0)
    gain = multiplier * (instance.prize_sum - tree.forgone) - spent
    return max(SECOND_CENTRE * spent / max(tree.depth.max() - 1, 1), SECOND_ROOT * gain)


def ascend_with_tolls(
    graph: LayeredGraph, record: Record, most_work: float, multiplier: float = 1.0
) -> tuple[LayeredGraph, Moats]:
    """At a toll, if it has selectors. That is raised while it lets in too many.

    A unit of prize costs the multiplier.
    """
    if not graph.selectors:
        return graph, dual_ascent(graph, record.resources, most_work)
    instance = record.instance
    toll = _first_toll(record, multiplier)
    enough = record.cost
    if instance.has_budget:
        enough = instance.budget + multiplier * record.cost
    best = None
    for _ in range(MOST_TOLLS):
        graph = graph._replace(toll=toll)
        moats = dual_ascent(graph, record.resources, most_work)
        if best and moats.bid.sum() <= best[1].bid.sum():
            break
        best = graph, moats
        top = slice(1, graph.selectors + 1)
        opened = np.count_nonzero(moats.rooted[top] & (graph.owner[top] != NOBODY))
        if opened <= instance.centres or enough - moats.bid.sum() < WIDE * toll:
            break
        toll *= RAISE
    assert best
    return best
