"""The start of the LP on a layered graph, and one round of work on it."""

import math
from collections.abc import Callable

from nx_khop.algorithms.layered.ascent import dual_ascent
from nx_khop.algorithms.layered.graph import (
    LayeredGraph,
    in_tree_order,
    thin_out_terminals,
)
from nx_khop.algorithms.layered.rounding import rounded
from nx_khop.algorithms.layered.subproblem import Subproblem
from nx_khop.algorithms.local_search.improver import Improver
from nx_khop.model.progress import logger
from nx_khop.model.record import ROUNDING, Record

# The LP is rounded when its claim lies below the best tree by this share of its own
# overdrafts, and every so many rounds anyway. Rounding more finds the optimum sooner.
EAGERNESS = 1.5
ROUND_ANYWAY = 3

# Where the moats do not fit in memory, one terminal in so many is kept.
STRIDE = 4


def ascend(
    record: Record, graph: LayeredGraph, most_work: float = math.inf
) -> Subproblem:
    """Prove the bound of dual ascent, and return the subproblem that starts from it."""
    graph = in_tree_order(graph, record.instance, record.tree)
    while True:
        potentials, fitted = dual_ascent(graph, record.budget, most_work)
        claim = float(potentials.prize.sum())
        record.prove(claim * (1 - ROUNDING))
        record.budget.check()
        if fitted or graph.terminal_count == 1:
            return Subproblem(
                graph, potentials, (claim or record.cost) / len(potentials.prize)
            )
        logger.info("the moats do not fit in memory; bounding fewer terminals")
        graph = thin_out_terminals(graph, STRIDE)


def run_round(
    subproblem: Subproblem,
    improver: Improver,
    seconds: float,
    exact: bool,
    report: Callable[[float], None],
) -> float:
    """Step, price, look for a tree, and delete the arcs that the cutoff rules out.

    The steps take about so many nominal seconds. The subproblem's bound is reported as
    soon as it is known. Return the overdraft: what the potentials claim but not prove.
    """
    record = improver.record
    budget = record.budget
    with improver.meanwhile(seconds):
        subproblem.step(budget)
        prices = subproblem.price(record.cutoff, budget)
        report(subproblem.bound)
    overdraft = subproblem.claim - prices.bound
    logger.debug(
        "round %d: claimed %.10g, proved %.10g, cost %.10g, %d arcs",
        len(subproblem.history),
        subproblem.claim,
        prices.bound,
        record.cost,
        len(prices.reduced),
    )

    def is_open() -> bool:  # each new tree lowers the cutoff
        return subproblem.bound < record.cutoff

    # Trees come from the core, which the first round has yet to choose.
    had_core = subproblem.in_core.any()
    if had_core and is_open():
        _look_for_tree(subproblem, improver, exact, overdraft)
    if is_open():
        subproblem.renew(prices, record.cutoff, budget)
    if had_core and is_open():
        subproblem.reascend(record.instance.size, budget)
    if not had_core and is_open():
        _look_for_tree(subproblem, improver, exact, overdraft)
    return overdraft


def _look_for_tree(
    subproblem: Subproblem, improver: Improver, exact: bool, overdraft: float
) -> None:
    """Round the LP, most eagerly where it suggests a better tree."""
    record = improver.record
    promising = record.cost - subproblem.claim > EAGERNESS * abs(overdraft)
    if promising or len(subproblem.history) % ROUND_ANYWAY == 0:
        improver.submit(rounded(subproblem, record, exact), subproblem.claim)
