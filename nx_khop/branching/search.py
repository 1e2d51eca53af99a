"""Branch and bound on one layered graph."""

import math

import numpy as np

from nx_khop.branching.open_list import OpenList
from nx_khop.branching.splits import branch, branch_on_customer
from nx_khop.heuristics.improver import Improver
from nx_khop.lp.quota import QuotaProblem
from nx_khop.lp.rounding import tree_in
from nx_khop.lp.rounds import run_round
from nx_khop.lp.subproblem import Subproblem
from nx_khop.run.progress import logger

# An LP has spoken once its residual is below a share of the gap in so many rounds
# running. The share is small at the root, where a poor tree may be most of the gap and
# a better LP yields a better one.
WINDOW = 2
SHARES = 0.03, 0.3

# Both for a branch under constraints, whose rounds are long and whose splits are many.
CONSTRAINED = 1, 0.6

# After so many rounds that close less than this share of the gap, a subproblem is split
# whatever its LP looks like.
PATIENCE = 80
PROGRESS = 0.04

# A graph of few arcs is split apart sooner than that. It gets a round for so many of
# them, but at least so many rounds.
ARCS_A_ROUND = 5
LEAST_PATIENCE = 5


class Search:
    """Best-first search from an LP whose graph holds each tree below the cutoff.

    On a graph that only relaxes the instance it ends where it would have to branch.
    """

    def __init__(self, improver: Improver, root: Subproblem | None) -> None:
        """Without a root it proves nothing."""
        self.record = improver.record
        self.improver = improver
        self.spent = 0.0  # nominal seconds
        self._open: OpenList[Subproblem] = OpenList()
        self._in_hand = root
        self._given_up = math.inf  # the least bound of a subproblem left unsolved

    def run(self, seconds: float) -> Subproblem | None:
        """Go on for a round or so many nominal seconds, and return the LP in hand.

        Return None if the search has ended: it is finished, or memory ran short.
        """
        until = self.spent + seconds
        while not self.record.finished and (self._in_hand or self._open):
            lp = self._in_hand = self._in_hand or self._open.pop()
            if self.spent > until and lp.is_open:
                return lp
            try:
                self._in_hand = self._work_on(lp)
            finally:
                self._report()
        return None

    def _report(self) -> None:
        """Deleted arcs took with them only trees that cost the cutoff or more."""
        own = self._in_hand.floor if self._in_hand else math.inf
        self.record.prove(
            min(own, self._open.bound, self._given_up, self.record.cutoff)
        )

    def _work_on(self, lp: Subproblem) -> Subproblem | None:
        """Run one round. Return what to go on with, unless it is closed or split."""
        memory, seconds = lp.effort()
        free = self.record.resources.memory - self._open.memory
        if lp.is_open and memory > free:
            logger.info("a subproblem is left open: its LP does not fit in memory")
            return self._give_up(lp)
        if lp.is_open:
            self.spent += seconds
            run_round(lp, self.improver)
        if not lp.is_open:
            return None
        if not (_has_converged(lp) or _is_stuck(lp)):
            return lp
        if not lp.graph.exact:
            return self._give_up(lp)
        return lp.with_more_copies(free) or self._split(lp)

    def _give_up(self, lp: Subproblem) -> Subproblem | None:
        """It may hold a better tree, so no bound above its own is ever proven."""
        self._given_up = min(self._given_up, lp.floor)
        return None

    def _split(self, lp: Subproblem) -> Subproblem | None:
        """Branch, or return the subproblem if its LP has no fractional choice yet.

        Without a tree, the bound has too far to go to wait for one.
        """
        insist = _is_stuck(lp) or not self.record.has_tree
        if isinstance(lp, QuotaProblem):
            children = branch_on_customer(lp, insist)
        else:
            children = branch(lp, insist)
        for child in children:
            self._open.push(child, child.floor, child.stored_memory)
        if insist and not children:  # its graph is a single tree
            arcs = np.arange(len(lp.graph.arcs.cost))
            self.record.offer(tree_in(self.record.instance, lp.graph, arcs))
        return None if insist or children else lp


def _has_converged(lp: Subproblem) -> bool:
    """Return whether the LP is too near its optimum to close the gap."""
    window, share = WINDOW, SHARES[lp.splits > 0 or len(lp.graph.limit) > 0]
    if lp.splits and lp.record.instance.constraints:
        window, share = CONSTRAINED
    recent = lp.residuals[-window:]
    return len(recent) == window and max(recent) < share * (lp.cutoff - lp.bound)


def _is_stuck(lp: Subproblem) -> bool:
    """Return whether many rounds have closed little of the gap."""
    arcs = len(lp.graph.arcs.cost)
    patience = min(PATIENCE, max(arcs // ARCS_A_ROUND, LEAST_PATIENCE))
    if len(lp.history) <= patience + 1:
        return False
    return lp.bound - lp.history[-1 - patience] <= PROGRESS * (lp.cutoff - lp.bound)
