"""Branch and bound on one layered graph."""

import heapq
import itertools
import math

from nx_khop.algorithms.layered.ascent import dual_ascent
from nx_khop.algorithms.layered.branching import branch
from nx_khop.algorithms.layered.graph import (
    LayeredGraph,
    in_tree_order,
    thin_out_terminals,
)
from nx_khop.algorithms.layered.rounding import rounded, tree_in
from nx_khop.algorithms.layered.subproblem import Subproblem
from nx_khop.algorithms.local_search.improver import Improver
from nx_khop.model.progress import logger
from nx_khop.model.record import ROUNDING, Record

# A subproblem has stalled when so many rounds close less than this share of its gap,
# and its potentials are so near to feasible. Patience means fewer, dearer subproblems.
WINDOW = 2
PROGRESS = 0.04
SETTLED = 0.3

# A sketch has no branches to go on with, and its first rounds seldom raise the bound.
SKETCH_WINDOW = 8

# After so many rounds without such progress it is split, whatever its LP looks like.
PATIENCE = 40

# The LP is rounded when its claim lies below the best tree by this share of its own
# overdrafts, and every so many rounds anyway. Rounding more finds the optimum sooner.
EAGERNESS = 1.5
ROUND_ANYWAY = 3

# Where the moats do not fit in memory, one terminal in so many is kept.
STRIDE = 4

# Seconds for one step of one flow, and for dual ascent on one arc and terminal.
# They size the
# local search that runs meanwhile, without a look at the clock.
FLOW_SECONDS = 7e-9
ASCENT_SECONDS = 2e-10

# Beyond so many terminals, each arc is in the moats of about as many as before.
MOST_CHARGING = 7000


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


class Search:
    """Best-first search, until the record is finished or memory runs short.

    On a graph that only relaxes the instance it ends where it would have to branch.
    """

    def __init__(self, record: Record, improver: Improver, exact: bool) -> None:
        self.record = record
        self.improver = improver
        self.exact = exact
        self._queue: list[tuple[float, int, Subproblem]] = []
        self._names = itertools.count()
        self._stored = 0
        self._given_up = math.inf  # the least bound of a subproblem left unsolved

    def run(self, graph: LayeredGraph) -> None:
        record = self.record
        pace = ASCENT_SECONDS * min(graph.terminal_count, MOST_CHARGING)
        with self.improver.meanwhile(pace * len(graph.arcs.cost)):
            root = ascend(record, graph)
        self.exact &= root.graph.terminal_count == graph.terminal_count
        del graph
        self._push(root)
        while self._queue and not record.finished:
            subproblem = heapq.heappop(self._queue)[-1]
            self._stored -= subproblem.stored_memory
            self._explore(subproblem)
            self._report(math.inf)
        logger.debug("explored %d subproblems", next(self._names))

    def _push(self, subproblem: Subproblem) -> None:
        self._stored += subproblem.stored_memory
        heapq.heappush(self._queue, (subproblem.bound, next(self._names), subproblem))

    def _report(self, bound: float) -> None:
        """Deleted arcs took with them only trees that cost the cutoff or more."""
        waiting = self._queue[0][0] if self._queue else math.inf
        self.record.prove(min(bound, waiting, self._given_up, self.record.cutoff))

    def _explore(self, subproblem: Subproblem) -> None:
        """Work on a subproblem until it is closed, split or given up."""
        record, budget = self.record, self.record.budget
        while subproblem.bound < record.cutoff:
            flows = subproblem.flow_count
            if self._stored + subproblem.step_memory(flows) > budget.memory:
                logger.info("a subproblem is left open: its LP does not fit in memory")
                break
            seconds = FLOW_SECONDS * flows * subproblem.steps
            with self.improver.meanwhile(seconds):
                subproblem.step(budget)
                prices = subproblem.price(record.cutoff, budget)
                self._report(subproblem.bound)
            logger.debug(
                "round %d: claimed %.10g, proved %.10g, cost %.10g, %d arcs",
                len(subproblem.history),
                subproblem.claim,
                prices.bound,
                record.cost,
                len(prices.reduced),
            )
            begun = subproblem.in_core.any()
            if begun:
                self._round(subproblem, prices.bound)
            if subproblem.bound >= record.cutoff:
                return
            subproblem.renew(prices, record.cutoff, budget)
            if begun and subproblem.bound < record.cutoff:
                subproblem.reascend(record.instance.size, budget)
            if subproblem.bound >= record.cutoff:
                return
            if not begun:
                self._round(subproblem, prices.bound)
            stuck = self._stalled(subproblem, PATIENCE)
            window = WINDOW if self.exact else SKETCH_WINDOW
            overdraft, gap = (
                subproblem.claim - prices.bound,
                record.cost - subproblem.bound,
            )
            if not (
                stuck
                or (self._stalled(subproblem, window) and overdraft < SETTLED * gap)
            ):
                continue
            if not self.exact:
                break
            children = branch(subproblem, insist=stuck)
            for child in children:
                self._push(child)
            if stuck and not children:  # its graph is a single tree
                graph = subproblem.graph
                record.offer(tree_in(record.instance, graph, graph.arcs))
            if stuck or children:
                return
        self._given_up = min(self._given_up, subproblem.bound)

    def _stalled(self, subproblem: Subproblem, rounds: int) -> bool:
        history, gap = subproblem.history, self.record.cutoff - subproblem.bound
        return (
            len(history) > rounds + 1
            and history[-1] - history[-1 - rounds] < PROGRESS * gap
        )

    def _round(self, subproblem: Subproblem, bound: float) -> None:
        """Look for a better tree, most eagerly where the LP suggests one."""
        record, claim = self.record, subproblem.claim
        promising = record.cost - claim > EAGERNESS * abs(claim - bound)
        if subproblem.bound < record.cutoff and (
            promising or len(subproblem.history) % ROUND_ANYWAY == 0
        ):
            self.improver.submit(rounded(subproblem, record, self.exact), claim)
