"""Run dual ascent on a graph whose selectors choose a centre or a free root.

If the selectors' own dual value took the whole big M, every centre would be free to the
other terminals, and the bound weak. So it leaves an *opening cost* on each selector,
about what a second centre would save. Any opening cost gives a valid bound, and the
best of a few is kept.
"""

import numpy as np

from nx_khop.layered.ascent import Moats, dual_ascent
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.state import SearchState

# The first opening cost is this share of the tree's cost, divided by its depth. More
# makes the moats large, and less the bound weak. For a free root it is at least the
# second share of the tree's prizes less its cost.
SECOND_CENTRE = 0.3
SECOND_ROOT = 0.5

# While the gap exceeds so many opening costs, the ascent starts again at a multiple of
# that cost, but at most so many times.
WIDE = 0.5
RAISE = 2.0
MOST_ASCENTS = 4


def _first_opening_cost(state: SearchState, multiplier: float) -> float:
    instance, tree = state.instance, state.tree
    if not instance.has_free_root:
        return SECOND_CENTRE * (state.cost - instance.big_m) / (instance.k - 1)
    spent = max(tree.spent - instance.big_m, 0)
    gain = multiplier * (instance.prize_sum - tree.forgone) - spent
    return max(SECOND_CENTRE * spent / max(tree.depth.max() - 1, 1), SECOND_ROOT * gain)


def ascend_with_opening_costs(
    graph: LayeredGraph, state: SearchState, most_work: float, multiplier: float = 1.0
) -> tuple[LayeredGraph, Moats]:
    """Return the graph with its opening cost, and the moats of dual ascent on it.

    The cost is raised while the ascent opens too many selectors. A unit of prize costs
    the multiplier.
    """
    if not graph.selectors:
        return graph, dual_ascent(graph, state.resources, most_work)
    instance = state.instance
    opening_cost = _first_opening_cost(state, multiplier)
    enough = state.cost
    if instance.has_budget:
        enough = instance.budget + multiplier * state.cost
    best = None
    for _ in range(MOST_ASCENTS):
        graph = graph._replace(opening_cost=opening_cost)
        moats = dual_ascent(graph, state.resources, most_work)
        if best and moats.dual_value.sum() <= best[1].dual_value.sum():
            break
        best = graph, moats
        top = slice(1, graph.selectors + 1)
        opened = np.count_nonzero(moats.rooted[top] & (graph.owner[top] != NOBODY))
        if (
            opened <= instance.centres
            or enough - moats.dual_value.sum() < WIDE * opening_cost
        ):
            break
        opening_cost *= RAISE
    assert best
    return best
