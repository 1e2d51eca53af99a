"""The two methods for the budget, as lists of stages.

The *plain* problem is the same without the hop limit.
"""

import contextlib
from functools import cached_property

import numpy as np

from nx_khop.algorithms.budgeted.choices import by_cost, compulsory, verdict_on
from nx_khop.algorithms.budgeted.filling import Filler, cheapened, fill
from nx_khop.algorithms.budgeted.fixed_multipliers import solve_at_multipliers
from nx_khop.algorithms.budgeted.knapsack import critical_multiplier, is_exact
from nx_khop.algorithms.budgeted.quota import ascend_to_budget
from nx_khop.algorithms.budgeted.search import QuotaSearch
from nx_khop.algorithms.closed_forms import only_tree
from nx_khop.algorithms.general.methods import (
    CHEAP_ASCENT,
    HEURISTIC_GRAPH,
    SMALL_GRAPH,
    brief_seconds,
    good_tree,
)
from nx_khop.algorithms.general.outline import NEARLY_FITS, Outline
from nx_khop.algorithms.layered.rounding import rounded
from nx_khop.algorithms.layered.unrolling import flat, unroll
from nx_khop.algorithms.plain import without_limit
from nx_khop.algorithms.record import Record
from nx_khop.algorithms.reductions.reduce import reduced
from nx_khop.algorithms.selection import run_anytime
from nx_khop.algorithms.stages import Stage, run_stages
from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.tree import as_links, repriced
from nx_khop.run.resources import OutOfTime

# All customers may be within the budget if a good tree for them costs this multiple.
NEARLY_ENOUGH = 1.25

# The multipliers at which dual ascent is tried: before the LP, and in place of it.
FIRST_MULTIPLIERS = 3
HEURISTIC_MULTIPLIERS = 6

# Nominal seconds of local search before the LP.
FIRST_SECONDS = 0.1


class BudgetOutlook(Outline):
    """What the stages of one run share, and the questions that they ask."""

    def __init__(self, record: Record, method: str) -> None:
        super().__init__(
            record, HEURISTIC_GRAPH if method == "heuristic" else SMALL_GRAPH
        )
        self.improver = Filler(record)
        self.method = method
        self.cost_of_all = np.inf  # of a good tree with every customer

    @cached_property
    def plain(self) -> "BudgetOutlook":
        record = self.record.transformed(without_limit(self.record))
        if self.instance.closure:
            join_compulsory(record, self.method)
        else:
            record.offer(self.record.tree)
        plain = BudgetOutlook(record, self.method)
        record.objective.multiplier = self.record.objective.multiplier
        if record.has_tree and self.limit_may_not_bind():
            run_stages(_FIRST_STAGES, record, plain)
        return plain

    def graph(self) -> LayeredGraph:
        if self.is_flat():
            return flat(self.instance)
        return unroll(self.instance, self.record.resources)

    def budget_may_cover_all(self) -> bool:
        return self.cost_of_all <= NEARLY_ENOUGH * self.record.instance.budget

    def is_flat(self) -> bool:
        return not (self.has_limit() or self.instance.closure)

    def own_graph_fits(self) -> bool:
        return self.is_flat() or self.exact_graph_fits()

    def own_graph_is_small(self) -> bool:
        return self.is_flat() or self.exact_graph_is_small()

    def only_cells_fit(self) -> bool:
        return self.cells_come_first() and not self.exact_graph_fits()

    def plain_is_of_use(self) -> bool:
        """Its bound comes sooner than that of the layered graph, or its tree may do."""
        slow = self.layers_are_deep() or self.instance.closure
        of_use = (slow and self.limit_may_not_bind()) or not self.own_graph_is_small()
        return of_use and self.plain.record.has_tree

    def plain_deserves_search(self) -> bool:
        """Its optimum may well fit, or no other graph will fit in memory."""
        if not self.plain_is_of_use():
            return False
        depth = as_links(self.instance, self.plain.record.tree).depth
        fits = self.instance.hops_needed(depth) <= NEARLY_FITS * self.instance.k
        return fits or not self.own_graph_fits()

    def only_plain_is_small(self) -> bool:
        return not self.own_graph_is_small() and self.plain_is_of_use()

    def plain_has_more(self) -> bool:
        return self.plain_is_of_use() and self.plain.record.cost < self.record.cost


def _verdict(record: Record, chosen: Flags | bool, method: str) -> Record:
    verdict = verdict_on(record, chosen)
    run_anytime(reduced(verdict, None)[0], method)
    record.offer(repriced(record.instance, verdict.tree))
    return verdict


def join_compulsory(record: Record, method: str) -> Record:
    """Offer a first tree, unless there is none or a limit strikes."""
    verdict = _verdict(record, False, method)
    if method == "heuristic" and not verdict.finished:
        return _verdict(record, False, "branch_and_bound")
    return verdict


def collect(record: Record, method: str) -> None:
    """After the first tree, find the most prize, and then save on its tree."""
    stages = _HEURISTIC if method == "heuristic" else _BRANCH_AND_BOUND
    with contextlib.suppress(OutOfTime):
        run_stages(stages, record, BudgetOutlook(record, method))
        record.offer(cheapened(record, record.tree))


def _log_ratio(cost: Floats, prize: Floats) -> Floats:
    """The ratio itself may overflow, or vanish."""
    with np.errstate(divide="ignore"):
        return np.log(cost) - np.log(prize)


def _first_bound(run: BudgetOutlook) -> None:
    """A knapsack in which each terminal costs just the cheapest arc into it."""
    instance = run.instance
    incoming = instance.links.incoming
    cost = incoming.cost[incoming.start[instance.terminals]] * (1 - ROUNDING)
    prize = instance.prize[instance.terminals]
    cost, prize = cost[prize > 0], prize[prize > 0]
    order = np.argsort(_log_ratio(cost, prize), kind="stable")
    order = np.r_[np.flatnonzero(prize == np.inf), order[prize[order] < np.inf]]
    beyond = order[np.cumsum(cost[order]) > run.record.instance.budget]
    run.record.prove(prize[beyond[1:]].sum() * (1 - ROUNDING))


def _pack_only_tree(run: BudgetOutlook) -> None:
    record = run.record
    if tree := only_tree(run.instance):
        record.offer(tree)
        if is_exact(run.instance, tree):
            record.prove(
                record.cost - ROUNDING * max(run.instance.prize_sum - record.cost, 0)
            )


def _trim_tree_for_all(run: BudgetOutlook) -> None:
    record = run.record
    everyone = by_cost(record, compulsory(run.instance, True))
    with contextlib.suppress(OutOfTime):
        good_tree(everyone)
    tree = repriced(record.instance, everyone.tree)
    run.cost_of_all = tree.spent
    record.objective.multiplier = critical_multiplier(run.instance, tree)
    record.offer(tree)
    fill(record, record.tree)


def _try_all(run: BudgetOutlook) -> None:
    verdict = _verdict(run.record, True, run.method)
    if verdict.bound > run.record.instance.budget:
        prize = run.instance.prize
        run.record.prove(prize[prize > 0].min())


def _improve_first(run: BudgetOutlook) -> None:
    run.improver.work(FIRST_SECONDS)


def _solve_at_multipliers(run: BudgetOutlook) -> None:
    solve_at_multipliers(run.record, run.method)


def _search(run: BudgetOutlook) -> None:
    if not run.record.finished:
        QuotaSearch(Filler(run.record)).run(
            ascend_to_budget(run.record, run.graph(), FIRST_MULTIPLIERS)
        )


def _round(run: BudgetOutlook) -> None:
    record = run.record
    if not record.finished:
        root = ascend_to_budget(
            record, run.graph(), HEURISTIC_MULTIPLIERS, CHEAP_ASCENT
        )
        root.renew(root.price(np.inf, record.resources), np.inf, record.resources)
        fill(record, record.objective.trim(rounded(root, record)))


def _follow_plain_tree(run: BudgetOutlook) -> None:
    """Join its customers within the limit."""
    chosen = run.plain.record.tree.depth > 0
    tree = repriced(run.instance, _verdict(run.record, chosen, "heuristic").tree)
    fill(run.record, run.record.objective.trim(tree))


_FIRST_STAGES = [
    Stage(_first_bound),
    Stage(_pack_only_tree),
    Stage(_trim_tree_for_all),
    Stage(_try_all, BudgetOutlook.budget_may_cover_all, share=0.5),
    Stage(_improve_first),
]
_BRANCH_AND_BOUND: list[Stage[BudgetOutlook]] = [
    *_FIRST_STAGES,
    Stage(_solve_at_multipliers, BudgetOutlook.only_cells_fit, share=0.8),
    Stage(
        lambda run: _search(run.plain), BudgetOutlook.plain_deserves_search, share=0.5
    ),
    Stage(_follow_plain_tree, BudgetOutlook.plain_has_more),
    Stage(_search, BudgetOutlook.own_graph_fits),
    Stage(lambda run: run.improver.persist()),
]
_HEURISTIC: list[Stage[BudgetOutlook]] = [
    *_FIRST_STAGES,
    Stage(_round, BudgetOutlook.own_graph_is_small),
    Stage(_solve_at_multipliers, BudgetOutlook.only_cells_fit),
    Stage(lambda run: _round(run.plain), BudgetOutlook.only_plain_is_small),
    Stage(lambda run: run.improver.work(brief_seconds(run.record))),
]
