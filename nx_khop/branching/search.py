"""Best-first branch and bound on one layered graph.

Only trees that cost less than the *cutoff* matter, which is the incumbent's cost less
the allowed gap. Each subproblem gets rounds of its LP until its bound reaches the
cutoff, or until the LP is too near its optimum to get there. It is then split in two.
Every tree below the cutoff stays in some open subproblem, so the least of their bounds
and the cutoff holds for the whole problem.
"""

import math

import numpy as np

from nx_khop.branching.open_list import OpenList
from nx_khop.branching.splits import branch, branch_on_customer
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.lp.quota import QuotaProblem
from nx_khop.lp.rounding import tree_in
from nx_khop.lp.rounds import run_round
from nx_khop.lp.subproblem import Subproblem
from nx_khop.run.progress import logger

# An LP has converged once its residual, an estimate of its distance from its optimum,
# is below a share of the gap in so many rounds running. The share is small at the root,
# where a poor tree may be most of the gap, and larger after a split.
WINDOW = 2
SHARES = 0.03, 0.3

# A gap counts as at most this share of the LP's objective.
WIDEST_GAP = 0.5

# The rounds and the share for a branch under constraints, whose splits are many.
CONSTRAINED = 1, 0.6

# After so many rounds that close less than this share of the gap, a subproblem is split
# whatever its LP looks like.
PATIENCE = 80
PROGRESS = 0.04

# A graph of few arcs is split apart sooner than that. It gets a round for so many of
# them, but at least so many rounds.
ARCS_A_ROUND = 5
LEAST_PATIENCE = 5

# The most work units for which local search runs before it hands its tree over.
MOST_SPAN = 0.5

# While rows are added, the residual does not see those that are missing. So the bound
# must also have risen by less than a share of the gap in some rounds, at the root and
# after a split.
RISING = (10, 0.02), (2, 0.1)


class Search:
    """Best-first search from an LP whose graph holds each tree below the cutoff."""

    def __init__(self, local_search: LocalSearch, root: Subproblem | None) -> None:
        """Start from a root subproblem. Without one the search proves nothing."""
        self.state = local_search.state
        self.local_search = local_search
        self.spent = 0.0  # work units
        self._open: OpenList[Subproblem] = OpenList()
        self._in_hand = root
        self._given_up = math.inf  # the least bound of a subproblem left unsolved

    def run(self, work: float) -> Subproblem | None:
        """Go on for a round or so many work units, and return the LP in hand.

        Return None if the search has ended: it is finished, or memory ran short.
        """
        until = self.spent + work
        while True:
            # Under constraints good trees are hard to find, and a round is too short
            # for a thread of its own. So local search runs beside many rounds.
            span = min(until - self.spent, self.spent, MOST_SPAN)
            span *= bool(self.state.instance.constraints)
            with self.local_search.meanwhile(span):
                lp = self._run_until(self.spent + span)
            if lp is None or self.spent > until:
                return lp

    def _run_until(self, until: float) -> Subproblem | None:
        while not self.state.finished and (self._in_hand or self._open):
            lp = self._in_hand = self._in_hand or self._open.pop()
            if self.spent > until and lp.is_open:
                return lp
            try:
                self._in_hand = self._work_on(lp)
            finally:
                self._report()
        return None

    def _report(self) -> None:
        """Update the bound. Deleted arcs took no tree below the cutoff with them."""
        own = self._in_hand.floor if self._in_hand else math.inf
        self.state.update_bound(
            min(own, self._open.bound, self._given_up, self.state.cutoff)
        )

    def _work_on(self, lp: Subproblem) -> Subproblem | None:
        """Run one round. Return what to go on with, unless it is closed or split."""
        memory, work = lp.effort()
        free = self.state.resources.memory - self._open.memory
        if lp.is_open and memory > free:
            logger.info("a subproblem is left open: its LP does not fit in memory")
            self._given_up = min(self._given_up, lp.floor)
            return None
        if lp.is_open:
            self.spent += work
            run_round(lp, self.local_search)
        if not lp.is_open:
            return None
        if not (_has_converged(lp) or _is_stuck(lp)):
            return lp
        return lp.with_more_copies(free) or self._split(lp)

    def _split(self, lp: Subproblem) -> Subproblem | None:
        """Branch, or return the subproblem if its LP has no fractional choice yet.

        A subproblem that is stuck must be split anyway. So must one before the first
        tree, when the cutoff is too high for any bound to reach.
        """
        insist = _is_stuck(lp) or not self.state.has_tree
        if isinstance(lp, QuotaProblem):
            children = branch_on_customer(lp, insist)
        else:
            children = branch(lp, insist)
        for child in children:
            self._open.push(child, child.floor, child.stored_memory)
        if insist and not children:  # its graph is a single tree
            arcs = np.arange(lp.graph.arcs.number)
            self.state.update_incumbent(tree_in(self.state.instance, lp.graph, arcs))
        return None if insist or children else lp


def _has_converged(lp: Subproblem) -> bool:
    """Return whether the LP is too near its optimum to close the gap."""
    window, share = WINDOW, SHARES[lp.splits > 0 or len(lp.graph.limit) > 0]
    if lp.splits and lp.state.instance.constraints:
        window, share = CONSTRAINED
    if lp.relaxation.rows.grows:
        rounds, rise = RISING[lp.splits > 0]
        before = lp.history[-1 - rounds] if len(lp.history) > rounds else -math.inf
        if lp.bound - before > rise * (lp.cutoff - lp.bound):
            return False
    recent = lp.residuals[-window:]
    # Beside a gap that dwarfs the objective, any residual would look small.
    gap = min(lp.cutoff - lp.bound, WIDEST_GAP * abs(lp.dual_objective))
    return len(recent) == window and max(recent) < share * gap


def _is_stuck(lp: Subproblem) -> bool:
    """Return whether many rounds have closed little of the gap."""
    arcs = lp.graph.arcs.number
    patience = min(PATIENCE, max(arcs // ARCS_A_ROUND, LEAST_PATIENCE))
    if len(lp.history) <= patience + 1:
        return False
    rise = lp.bound - lp.history[-1 - patience]
    return rise <= min(PROGRESS * (lp.cutoff - lp.bound), WIDEST_GAP * lp.bound)
