"""The general solver: the stages of branch and bound, in their order.

Stage 1 has turned the user's graph into an instance, and stage 8 turns the incumbent
back and verifies it; both are in `convert`. The heuristic is the same list, cut short.
Each stage only adds trees and valid bounds to the search state, so the solver can stop
after any of them.
"""

from contextlib import suppress
from dataclasses import replace
from enum import IntEnum, auto
from functools import partial

import numpy as np

from nx_khop.branching.search import Search
from nx_khop.branching.support import run_beside_support
from nx_khop.clusters.refinement import clusters_suit, refine_clusters
from nx_khop.heuristics.budget_search import BudgetSearch, fill_from
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.heuristics.starts import construct, is_slow_to_list
from nx_khop.layered.ascent import CHEAP_ASCENT
from nx_khop.layered.unrolling import unroll, unrolled_size
from nx_khop.lp.rounds import ascend, ascend_and_improve
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.budget import CompulsoryPart, compulsory, without_budget
from nx_khop.model.dominance import is_unlimited
from nx_khop.model.labels import star_of
from nx_khop.model.state import SearchState
from nx_khop.model.tree import as_links, keeps_limits, repriced
from nx_khop.presolve.closed_forms import settle_by_knapsack, settle_star
from nx_khop.presolve.reduce import presolve
from nx_khop.presolve.reduction import as_unconstrained, relaxation
from nx_khop.run.resources import OutOfTime
from nx_khop.solver.free_root import search_free_root
from nx_khop.spanning.search import search_spanning

# What the solver keeps for one arc of a layered graph at its peak, in bytes.
ARC_BYTES = 80

# The arcs up to which the exact layered graph is the quickest way to a good bound.
SMALL_GRAPH = 4_000_000
# The most arcs of a layered graph that the heuristic builds.
HEURISTIC_GRAPH = 1_500_000

# Up to this limit on the hops, one graph of clusters is worth the heuristic's time.
FEW_LEVELS = 4

# A layered graph on edges counts as deep, and slow to bound, if it has so many arcs and
# so many copies of the average edge.
DEEP_ARCS = 30_000
DEEP_COPIES = 8

# The unconstrained tree may fit if k is so many times the hops that any tree needs.
NEARLY_FITS = 1.15

# The share of the time left for a relaxation whose tree is not the answer.
RELAXED_SHARE = 0.6


# Where the layered graph has so many arcs, and the unconstrained tree costs this share
# of the best one, the unconstrained LP gives the better bound at first. It gets this
# share of the time.
VAST_ARCS = 1_500_000
CLOSE = 0.93
UNCONSTRAINED_SHARE = 0.12


# The search first runs for so many work units. After that, for this share of its work
# so far, the second core solves the LP's support, and local search follows.
FIRST_WORK = 0.15
SUPPORT_SHARE = 0.6


class Aim(IntEnum):
    """How far down the stages a run goes."""

    TREE = auto()
    BOUND = auto()
    HEURISTIC = auto()
    PROOF = auto()


AIMS = {"auto": Aim.PROOF, "branch_and_bound": Aim.PROOF, "heuristic": Aim.HEURISTIC}


def solve(state: SearchState, aim: Aim) -> None:
    """Add trees and bounds to a state, until it is finished or its time is up."""
    if state.instance.has_free_root and not state.instance.big_m:
        return search_free_root(state, partial(solve, aim=aim))
    with suppress(OutOfTime):
        # 2. Presolve.
        state = presolve(state, is_thorough=aim > Aim.BOUND)

        # 3. Construct a tree, and improve it by local search.
        local_search = _first_trees(state)
        if local_search is None or aim is Aim.TREE:
            return

        # 4. Bound by the problem without its limits, which may already be the answer.
        _solve_relaxation(local_search, aim)

        # 5. Build the layered graph, exact or of clusters, and run dual ascent.
        search = Search(local_search, _root_lp(local_search, aim))
        lp = search.run(0)

        # 6. Solve the LP, fix arcs by reduced cost, and solve its support for a tree.
        # 7. Branch once it has converged, and go on with the open subproblems.
        while lp and _goes_on(state, aim):
            if lp := search.run(max((1 - SUPPORT_SHARE) * search.spent, FIRST_WORK)):
                run_beside_support(search, lp, SUPPORT_SHARE * search.spent)
        # What is left of the time goes to the tree.
        if aim is Aim.PROOF:
            local_search.persist()
        elif aim is Aim.HEURISTIC and not is_unlimited(state.instance):
            if state.instance.centres:  # which no move replaces, but the LP does
                search.run(FIRST_WORK)
            local_search.work_briefly()


def _goes_on(state: SearchState, aim: Aim) -> bool:
    """Return whether to search on. Even the heuristic does until it has a tree."""
    return aim is Aim.PROOF or (aim is Aim.HEURISTIC and not state.has_tree)


def join_compulsory(state: SearchState) -> SearchState:
    """Find a tree for the terminals within the budget, and return that search."""
    part = CompulsoryPart(state)
    solve(part, Aim.PROOF)
    state.update_incumbent(repriced(state.instance, part.tree))
    return part


def _first_trees(state: SearchState) -> LocalSearch | None:
    """Construct trees, and return the local search, or None if all is done."""
    instance = state.instance
    if not len(instance.terminals):
        state.settle(star_of(instance), 0.0)
        return None
    if not instance.has_budget:
        if not settle_star(state):
            construct(state)
        return None if state.finished else LocalSearch(state)
    if not state.has_tree:
        join_compulsory(state)
    settle_by_knapsack(state)
    if state.finished or not state.has_tree:
        return None
    everyone = without_budget(state, compulsory(instance, True))
    solve(everyone, Aim.TREE)
    fill_from(state, repriced(instance, everyone.tree))
    return BudgetSearch(state)


def _layered_arcs(state: SearchState) -> float:
    """Return the arcs of the exact layered graph; infinite if they cannot be listed."""
    instance = state.instance
    return (
        unrolled_size(instance, state.resources) if instance.links.listable else np.inf
    )


def _solve_relaxation(local_search: LocalSearch, aim: Aim) -> None:
    """Solve an easier problem, for a lower bound and a tree to repair."""
    state = local_search.state
    if state.finished or is_unlimited(state.instance):
        return
    if search_spanning(state, may_branch=aim is Aim.PROOF):
        return
    relaxed = _without_side_constraints(state, aim) or _without_limits(state, aim)
    if relaxed and relaxed.has_tree and not state.finished:
        local_search.submit(as_links(state.instance, relaxed.tree))


def _without_side_constraints(state: SearchState, aim: Aim) -> SearchState | None:
    """Solve a large instance without its rows, and return that search if there was one.

    A closure also drops its limit on length, since clusters keep neither.
    """
    instance = state.instance
    lengths = None if instance.closure else instance.length_limits
    looser = replace(instance, constraints=(), length_limits=lengths)
    if looser.rules == instance.rules or _layered_arcs(state) <= SMALL_GRAPH:
        return None
    relaxed = relaxation(state, looser)
    relaxed.update_incumbent(state.tree)  # a search for a centre must start from a tree
    with relaxed.within(RELAXED_SHARE):
        solve(relaxed, aim)
    return relaxed


def _without_limits(state: SearchState, aim: Aim) -> SearchState | None:
    """Bound by the unconstrained problem, and solve it if that promises to pay.

    It does if its tree keeps the limits, or costs nearly as much as the incumbent.
    Return the search if its tree can guide one within the limits, which it can on
    edges.
    """
    instance = state.instance
    if instance.closure:
        may_fit = instance.hub_costs is None and instance.k**2 >= len(
            instance.terminals
        )
        is_slow = is_slow_to_list(instance)
    else:
        least = (instance.depth_window[0] + instance.reserve)[instance.terminals].max()
        may_fit = instance.k >= NEARLY_FITS * least + 1
        many = max(DEEP_ARCS, DEEP_COPIES * instance.links.arcs.number)
        is_slow = _layered_arcs(state) > many
    if not (may_fit or is_slow):
        return None
    unconstrained = relaxation(state, as_unconstrained(instance))
    solve(unconstrained, Aim.BOUND)
    if unconstrained.has_tree and not unconstrained.finished and aim > Aim.BOUND:
        is_answer = keeps_limits(instance, as_links(instance, unconstrained.tree))
        is_close = not instance.closure and unconstrained.cost > CLOSE * state.cost
        if is_answer or (is_close and _layered_arcs(state) > VAST_ARCS):
            with unconstrained.within(1 if is_answer else UNCONSTRAINED_SHARE):
                solve(unconstrained, aim)
    return None if instance.closure else unconstrained


def _root_lp(local_search: LocalSearch, aim: Aim) -> Subproblem | None:
    """Return the LP after dual ascent, if a layered graph fits and there is a gap."""
    state = local_search.state
    instance = state.instance
    if state.finished:
        return None
    is_exact = _goes_on(state, aim)
    most_arcs = state.resources.memory / ARC_BYTES
    if not (is_exact or is_unlimited(instance)):
        most_arcs = min(most_arcs, HEURISTIC_GRAPH)
    arcs = _layered_arcs(state)
    is_large = arcs > min(most_arcs, SMALL_GRAPH)
    has_time = is_exact or instance.k <= FEW_LEVELS
    if is_large and has_time and clusters_suit(instance, most_arcs):
        return refine_clusters(state, local_search, most_arcs, not is_exact)
    if arcs > most_arcs or arcs == np.inf:
        return None
    graph = unroll(instance, state.resources)
    return (
        ascend_and_improve(local_search, graph)
        if is_exact
        else ascend(state, graph, CHEAP_ASCENT)
    )
