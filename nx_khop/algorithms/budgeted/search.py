"""Branch and bound for the funds, which decides on the customers first."""

import math

import numpy as np

from nx_khop.algorithms.budgeted.filling import Filler
from nx_khop.algorithms.budgeted.quota import QuotaProblem
from nx_khop.algorithms.budgeted.records import FundedRecord, QuotaRecord
from nx_khop.algorithms.layered.branching import FRACTIONAL, branch, split_at
from nx_khop.algorithms.layered.potentials import cheapest_through
from nx_khop.algorithms.layered.search import Search
from nx_khop.algorithms.layered.waivers import waivers_in
from nx_khop.arrays.compiled import Floats


class QuotaSearch(Search[QuotaProblem]):
    """The LP and its rounds go by cost; the order and the proofs go by prize."""

    def __init__(self, funded: FundedRecord) -> None:
        super().__init__(Filler(funded, QuotaRecord(funded)))
        self.funded = funded

    def _rank(self, subproblem: QuotaProblem) -> float:
        return subproblem.floor if subproblem.bound < self.record.cutoff else math.inf

    def _is_open(self, subproblem: QuotaProblem) -> bool:
        return self._rank(subproblem) < self.funded.cutoff and not self.funded.finished

    def _prove(self, bound: float) -> None:
        self.funded.prove(min(bound, self.funded.cutoff))

    def _children(self, subproblem: QuotaProblem, insist: bool) -> list[QuotaProblem]:
        """Split on the customer with the most prize in doubt.

        If none is in doubt but the LP misses the quota, it has yet to find the one that
        is cheapest to add. A split on anything else would leave it so in both halves.
        """
        graph = subproblem.graph
        waivers = waivers_in(graph)
        prize = subproblem.quota.prize[waivers.number]
        waived = np.minimum(subproblem.inflow()[graph.arcs.head[waivers.arc]], 1)
        doubt = np.minimum(waived, 1 - waived) * (waivers.is_open & (prize > 0))
        if doubt.max(initial=0) > FRACTIONAL:
            score = np.where(doubt > FRACTIONAL, doubt * prize, 0)
            return split_at(subproblem, waivers.deepest[score.argmax()])
        left_out = waived > 0.5
        missed = np.flatnonzero(left_out & waivers.is_open & (prize > 0))
        if not len(missed) or prize[left_out].sum() < self.funded.cutoff:
            return branch(subproblem, insist)
        deepest = waivers.deepest[missed]
        price = self._joining(subproblem)[graph.vertex[deepest]] / prize[missed]
        price -= subproblem.quota.rate * doubt[missed]
        return split_at(subproblem, deepest[price.argmin()])

    def _joining(self, subproblem: QuotaProblem) -> Floats:
        """For each vertex, the least that a tree with it costs above the bound."""
        graph = subproblem.graph
        budget = self.record.budget
        excess = subproblem.prices(math.inf, budget).excess
        through = cheapest_through(graph, excess, budget)
        through[graph.is_waiver(graph.arcs.head)] = np.inf
        least = np.full(graph.vertex.max() + 1, np.inf)
        np.minimum.at(least, graph.vertex[graph.arcs.head], through)
        return least
