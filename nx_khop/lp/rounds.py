"""Start the LP on a layered graph, and run one round of work on it.

A round takes first-order steps on the working set, prices all arcs for a valid bound,
rounds the flows to a tree, and deletes the arcs that their reduced costs rule out.
"""

import math

import numpy as np

from nx_khop.arrays.paths import shortest_paths
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.layered.opening_costs import ascend_with_opening_costs
from nx_khop.lp.multipliers import relaxed
from nx_khop.lp.potentials import potentials_of
from nx_khop.lp.quota import ascend_to_budget
from nx_khop.lp.rounding import rounded
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree
from nx_khop.run.progress import logger

# The LP is rounded when its dual objective lies below the incumbent by so many times
# its dual infeasibility, and every so many rounds anyway. Rounding more finds the
# optimum sooner.
EAGERNESS = 1.5
ROUND_ANYWAY = 3

# Dual ascent that comes this near to the best tree is often exact, and only the tree is
# missing. Its working set is then rounded up to so many times, which costs less than a
# round.
NEARLY_EXACT = 1e-3
FIRST_ROUNDINGS = 6

# Where the moats do not fit in memory, one terminal in so many is kept.
STRIDE = 4

# The work units of dual ascent for one arc and terminal. They size the local search
# that runs meanwhile.
ASCENT_WORK = 2e-10

# Beyond so many terminals, each arc is in the moats of about as many as before.
MOST_CHARGING = 1000

# Moats grow by one arc a round, so a round of over so many work units gets
# shorter. A graph that is down to so many arcs needs long rounds to end.
LONG_ROUND = 0.15
MANY_ARCS = 70_000


def ascend(
    state: SearchState,
    graph: LayeredGraph,
    most_work: float = math.inf,
    deleted_at: float = math.inf,
) -> Subproblem:
    """Run dual ascent, update the bound, and return the subproblem that starts there.

    If arcs were deleted at the cutoff `deleted_at`, the graph says nothing of dearer
    trees, so no greater bound follows.
    """
    graph = in_tree_order(graph, state.instance, state.tree)
    if state.instance.has_budget:
        return ascend_to_budget(state, graph, most_work)
    while True:
        state.resources.check()
        graph, moats = ascend_with_opening_costs(graph, state, most_work)
        dual_objective = float(moats.dual_value.sum())
        state.update_bound(min(dual_objective * (1 - ROUNDING), deleted_at))
        state.resources.check()
        if moats.fitted(graph) or graph.terminal_count == 1:
            big_m = state.instance.big_m
            scale = (
                (dual_objective if dual_objective > big_m else state.cost) - big_m
            ) / len(moats.dual_value)
            rows = relaxed(graph, state.instance)
            lp = Subproblem(state, graph, potentials_of(graph, moats), rows, scale)
            lp.control = lp.control.for_gap(
                (state.cost - dual_objective) / len(moats.dual_value)
            )
            return lp
        logger.info("the moats do not fit in memory; bounding fewer terminals")
        graph = thin_out_terminals(graph, STRIDE)


def ascend_and_improve(local_search: LocalSearch, graph: LayeredGraph) -> Subproblem:
    """Return the subproblem after dual ascent, with local search on another core."""
    per_arc = ASCENT_WORK * min(graph.terminal_count, MOST_CHARGING)
    with local_search.meanwhile(per_arc * len(graph.arcs.cost)):
        return ascend(local_search.state, graph)


def run_round(lp: Subproblem, local_search: LocalSearch) -> float:
    """Step, price, look for a tree, and delete the arcs that the cutoff rules out.

    Return the dual infeasibility, by which the dual objective exceeds the bound.
    """
    work = lp.effort()[1]
    if work > LONG_ROUND and len(lp.graph.arcs.cost) > MANY_ARCS:
        lp.control = lp.control.shorter()
    with local_search.meanwhile(work):
        lp.step()
        prices = lp.price()
    infeasibility = lp.dual_objective - prices.bound
    logger.debug(
        "round %d: claimed %.12g, proved %.12g, cost %.12g, residual %.3g, %d arcs",
        len(lp.history),
        lp.dual_objective,
        prices.bound,
        lp.to_beat,
        lp.residual,
        len(prices.reduced),
    )

    # Trees come from the working set, which the first round has yet to choose.
    had_working_set = lp.in_working_set.any()
    if had_working_set and lp.is_open:
        _look_for_tree(lp, local_search, infeasibility)
    if lp.is_open:
        lp.renew(prices)
        lp.separate()
    for _ in range(0 if had_working_set else FIRST_ROUNDINGS):
        if lp.is_open:
            _look_for_tree(lp, local_search, infeasibility)
        if lp.dual_objective < (1 - NEARLY_EXACT) * lp.to_beat:
            break
    return infeasibility


def _look_for_tree(
    lp: Subproblem, local_search: LocalSearch, infeasibility: float
) -> None:
    """Round the LP, most eagerly where it suggests a better tree."""
    is_promising = lp.to_beat - lp.dual_objective > EAGERNESS * abs(infeasibility)
    if lp.splits and lp.state.instance.constraints:  # it nearly always seems so
        is_promising = False
    if lp.graph.exact and (is_promising or len(lp.history) % ROUND_ANYWAY == 0):
        local_search.submit(rounded(lp), lp.dual_objective)


def in_tree_order(graph: LayeredGraph, instance: Instance, tree: Tree) -> LayeredGraph:
    """Return the graph with its terminals numbered as a walk round a tree meets them.

    Neighbours then share a block, and since their moats are alike, few lanes idle.
    """
    position = tree.preorder()
    if instance.prizes is not None:  # one that is left out stands by the nearest node
        nearest = shortest_paths(instance.links.outgoing, tree.depth >= 0).source
        position = position[nearest]
    number = np.zeros(instance.size, np.int32)
    number[instance.terminals] = np.argsort(np.argsort(position[instance.terminals]))
    owner = graph.owner.copy()
    own = (owner != NOBODY) & (owner < len(instance.terminals))
    owner[own] = number[graph.vertex[own]]
    return graph._replace(owner=owner)


def thin_out_terminals(graph: LayeredGraph, stride: int) -> LayeredGraph:
    """Return a relaxation that asks for only every so many terminals."""
    number, skipped = np.divmod(graph.owner, np.int32(stride))
    owner = np.where(skipped, np.int32(NOBODY), number)
    return graph._replace(owner=owner, exact=False)
