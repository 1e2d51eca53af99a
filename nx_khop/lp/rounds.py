"""Start the LP on a layered graph, and run one round of work on it.

A round takes first-order steps on the working set, prices all arcs for a valid bound,
deletes the arcs that their reduced costs rule out, and rounds the flows to a tree.
"""

import math

import numpy as np

from nx_khop.arrays.paths import preorder, shortest_paths
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.layered.opening_costs import ascend_with_opening_costs
from nx_khop.lp.multipliers import relaxed
from nx_khop.lp.potentials import potentials_of
from nx_khop.lp.quota import ascend_to_budget
from nx_khop.lp.rounding import rounded
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree
from nx_khop.run.progress import logger

# The LP is rounded every so many rounds. More often finds the optimum in fewer.
ROUND_EVERY = 2

# The work units of dual ascent for one arc and terminal. They size the local search
# that runs meanwhile.
ASCENT_WORK = 2e-10

# Beyond so many terminals, each arc is in the moats of about as many as before.
MOST_CHARGING = 1000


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
    state.resources.check()
    graph, moats = ascend_with_opening_costs(graph, state, most_work)
    dual_objective = float(moats.dual_value.sum())
    state.update_bound(min(dual_objective * DOWN, deleted_at))
    state.resources.check()
    count, big_m = len(moats.dual_value), state.instance.big_m
    scale = ((dual_objective if dual_objective > big_m else state.cost) - big_m) / count
    rows = relaxed(graph, state.instance)
    lp = Subproblem(state, graph, potentials_of(graph, moats), rows, scale)
    lp.control = lp.control.for_gap((state.cost - dual_objective) / count)
    return lp


def ascend_and_improve(local_search: LocalSearch, graph: LayeredGraph) -> Subproblem:
    """Return the subproblem after dual ascent, with local search on another core."""
    per_arc = ASCENT_WORK * min(graph.terminal_count, MOST_CHARGING)
    with local_search.meanwhile(per_arc * graph.arcs.number):
        return ascend(local_search.state, graph)


def run_round(lp: Subproblem, local_search: LocalSearch) -> float:
    """Step, price, delete the arcs that the cutoff rules out, and look for a tree.

    Return the bound of this round, which may lie below an earlier one.
    """
    with local_search.meanwhile(lp.effort()[1]):
        lp.step()
        prices = lp.price()
    logger.debug(
        "round %d: claimed %.12g, proved %.12g, cutoff %.12g, residual %.3g, %d arcs",
        len(lp.history),
        lp.dual_objective,
        prices.bound,
        lp.cutoff,
        lp.residual,
        len(prices.reduced),
    )

    if lp.is_open:
        lp.renew(prices)
        lp.separate()
    # The root is rounded at once, and a branch once its flows have answered the split.
    is_due = (len(lp.history) - (not lp.splits)) % ROUND_EVERY == 0
    if is_due and lp.is_open and lp.graph.exact:
        local_search.submit(rounded(lp))
    return prices.bound


def in_tree_order(graph: LayeredGraph, instance: Instance, tree: Tree) -> LayeredGraph:
    """Return the graph with its terminals numbered as a walk round a tree meets them.

    Neighbours then share a block, and since their moats are alike, few lanes idle.
    """
    position = preorder(tree.links(), instance.size)
    if instance.prizes is not None:  # one that is left out stands by the nearest node
        nearest = shortest_paths(instance.links.outgoing, tree.depth >= 0).source
        position = position[nearest]
    number = np.zeros(instance.size, np.int32)
    number[instance.terminals] = np.argsort(np.argsort(position[instance.terminals]))
    owner = graph.owner.copy()
    own = (owner != NOBODY) & (owner < len(instance.terminals))
    owner[own] = number[graph.vertex[own]]
    return graph._replace(owner=owner)
