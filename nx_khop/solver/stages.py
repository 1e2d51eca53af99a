"""The general solver: the stages of branch and bound, in their order.

Stage 1 has turned the user's graph into an instance, and stage 8 turns the best tree
back and verifies it; both are in `convert`. The heuristic is the same list, cut short.
"""

from contextlib import suppress
from dataclasses import replace
from enum import IntEnum, auto
from functools import partial

import numpy as np

from nx_khop.branching.search import Search
from nx_khop.branching.support import solve_support
from nx_khop.clusters.refinement import cells_suit, refine_cells
from nx_khop.heuristics.filling import Filler, fill_from
from nx_khop.heuristics.improver import Improver
from nx_khop.heuristics.starts import construct, is_slow_to_list
from nx_khop.layered.ascent import CHEAP_ASCENT
from nx_khop.layered.unrolling import unroll, unrolled_size
from nx_khop.lp.rounds import ascend, ascend_and_improve
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.budget import CompulsoryPart, compulsory, without_budget
from nx_khop.model.exchange_arguments import is_unlimited
from nx_khop.model.labels import star_of
from nx_khop.model.record import Record
from nx_khop.model.tree import as_links, keeps_limits, repriced
from nx_khop.presolve.closed_forms import settle_by_knapsack, settle_star
from nx_khop.presolve.reduce import presolve
from nx_khop.presolve.reduction import as_plain, relaxation
from nx_khop.run.resources import OutOfTime
from nx_khop.solver.free_root import lacks_big_m, search_free_root
from nx_khop.spanning.search import search_spanning

# What the solver keeps for one arc of a layered graph at its peak, in bytes.
ARC_BYTES = 80

# Arcs up to which the exact layered graph is the quickest way to a good bound, in
# branch and bound and otherwise.
SMALL_GRAPH = 4_000_000
HEURISTIC_GRAPH = 1_500_000

# Up to this limit on the hops, one graph of cells is worth a heuristic's time.
FEW_LEVELS = 4

# A layered graph on edges is far slower to bound than the plain problem if it has so
# many arcs, and so many copies of the average edge.
DEEP_ARCS = 30_000
DEEP_COPIES = 8

# The unconstrained tree may fit if k is so many times the hops that any tree needs.
NEARLY_FITS = 1.15

# The share of the time left for a relaxation whose tree is not the answer.
RELAXED_SHARE = 0.6


# Where the layered graph is deep and the unconstrained tree costs this share of the best
# one, the unconstrained LP gives the better bound at first. It gets this share of time.
CLOSE = 0.93
PLAIN_SHARE = 0.12


# The search pauses after so many nominal seconds, and each time that they double. The
# LP's support then gets a share of them.
FIRST_SECONDS = 0.15
SUPPORT_SHARE = 0.3


class Aim(IntEnum):
    """How far down the stages a run goes."""

    TREE = auto()
    BOUND = auto()
    HEURISTIC = auto()
    PROOF = auto()


AIMS = {"branch_and_bound": Aim.PROOF, "heuristic": Aim.HEURISTIC}


def solve(record: Record, aim: Aim) -> None:
    """Fill a record with trees and bounds, until it is finished or its time is up."""
    if lacks_big_m(record.instance):
        return search_free_root(record, partial(solve, aim=aim))
    with suppress(OutOfTime):
        # 2. Presolve.
        record = presolve(record, is_thorough=aim > Aim.BOUND)

        # 3. Construct a tree, and improve it by local search.
        improver = _first_trees(record)
        if improver is None or aim is Aim.TREE:
            return

        # 4. Bound by the problem without its limits, which may already be the answer.
        _solve_relaxation(improver, aim)

        # 5. Build the layered graph, exact or of clusters, and run dual ascent.
        search = Search(improver, _root_lp(improver, aim))
        lp = search.run(0)

        # 6. Solve the LP, fix arcs by reduced cost, and solve its support for a tree.
        # 7. Branch once it has converged, and go on with the open subproblems.
        while lp and _goes_on(record, aim):
            if lp := search.run(max(search.spent, FIRST_SECONDS)):
                solve_support(improver, lp, SUPPORT_SHARE * search.spent)

        # What is left of the time goes to the tree.
        if aim is Aim.PROOF:
            improver.persist()
        elif aim is Aim.HEURISTIC and not is_unlimited(record.instance):
            improver.work_briefly()


def _goes_on(record: Record, aim: Aim) -> bool:
    """Return whether to search on. Even the heuristic does until it has a tree."""
    return aim is Aim.PROOF or (aim is Aim.HEURISTIC and not record.has_tree)


def join_compulsory(record: Record) -> Record:
    """Offer a tree for the terminals within the budget; return the search for that."""
    part = CompulsoryPart(record)
    solve(part, Aim.PROOF)
    record.offer(repriced(record.instance, part.tree))
    return part


def _first_trees(record: Record) -> Improver | None:
    """Return the local search that goes on from them, unless nothing is left to do."""
    instance = record.instance
    if not len(instance.terminals):
        record.settle(star_of(instance), 0.0)
        return None
    if not instance.has_budget:
        if not settle_star(record):
            construct(record)
        return None if record.finished else Improver(record)
    if not record.has_tree:
        join_compulsory(record)
    settle_by_knapsack(record)
    if record.finished or not record.has_tree:
        return None
    everyone = without_budget(record, compulsory(instance, True))
    solve(everyone, Aim.TREE)
    fill_from(record, repriced(instance, everyone.tree))
    return Filler(record)


def _layered_arcs(record: Record) -> float:
    """Return the arcs of the exact layered graph; infinite if they cannot be listed."""
    instance = record.instance
    return (
        unrolled_size(instance, record.resources) if instance.links.listable else np.inf
    )


def _solve_relaxation(improver: Improver, aim: Aim) -> None:
    """Solve an easier problem, for a lower bound and a tree to repair."""
    record = improver.record
    instance = record.instance
    if record.finished or is_unlimited(instance):
        return
    if search_spanning(record, may_branch=aim is Aim.PROOF):
        return
    relaxed = _without_side_constraints(record, aim) or _without_limits(record, aim)
    if relaxed and relaxed.has_tree and not record.finished:
        improver.submit(as_links(instance, relaxed.tree))


def _without_side_constraints(record: Record, aim: Aim) -> Record | None:
    """Drop the rows, and a large closure's limit on length. Cells can take neither."""
    instance = record.instance
    looser = replace(instance, constraints=())
    has_lengths = instance.closure and instance.length_limits is not None
    is_large = (instance.constraints or has_lengths) and _layered_arcs(
        record
    ) > SMALL_GRAPH
    if not (instance.constraints or is_large):
        return None
    if is_large and has_lengths:
        looser = replace(looser, length_limits=None)
    relaxed = relaxation(record, looser)
    relaxed.offer(record.tree)  # a search for a centre must start from a tree
    with relaxed.within(RELAXED_SHARE):
        solve(relaxed, aim if is_large else Aim.BOUND)
    return relaxed


def _without_limits(record: Record, aim: Aim) -> Record | None:
    """Bound by the plain problem, and solve that exactly if its tree nearly fits.

    Return it if its tree can guide one within the limits, which it does on edges.
    """
    instance = record.instance
    if instance.closure:
        may_fit = instance.hub_costs is None and instance.k**2 >= len(
            instance.terminals
        )
        is_slow = is_slow_to_list(instance)
    else:
        least = (instance.depth_window[0] + instance.reserve)[instance.terminals].max()
        may_fit = instance.k >= NEARLY_FITS * least + 1
        many = max(DEEP_ARCS, DEEP_COPIES * len(instance.links.arcs.cost))
        is_slow = _layered_arcs(record) > many
    if not (may_fit or is_slow):
        return None
    plain = relaxation(record, as_plain(instance))
    solve(plain, Aim.BOUND)
    if plain.has_tree and not plain.finished and aim > Aim.BOUND:
        is_answer = keeps_limits(instance, as_links(instance, plain.tree))
        is_close = not instance.closure and plain.cost > CLOSE * record.cost
        if is_answer or (is_slow and is_close):
            with plain.within(1 if is_answer else PLAIN_SHARE):
                solve(plain, aim)
    return None if instance.closure else plain


def _root_lp(improver: Improver, aim: Aim) -> Subproblem | None:
    """Return the LP after dual ascent, if a layered graph fits and there is a gap."""
    record = improver.record
    instance = record.instance
    if record.finished:
        return None
    is_exact = _goes_on(record, aim)
    most_arcs = record.resources.memory / ARC_BYTES
    if not (is_exact or is_unlimited(instance)):
        most_arcs = min(most_arcs, HEURISTIC_GRAPH)
    arcs = _layered_arcs(record)
    is_large = arcs > min(most_arcs, SMALL_GRAPH)
    has_time = is_exact or instance.k <= FEW_LEVELS
    if is_large and has_time and cells_suit(instance, most_arcs):
        return refine_cells(record, improver, most_arcs, not is_exact)
    if arcs > most_arcs or arcs == np.inf:
        return None
    graph = unroll(instance, record.resources)
    return (
        ascend_and_improve(improver, graph)
        if is_exact
        else ascend(record, graph, CHEAP_ASCENT)
    )
