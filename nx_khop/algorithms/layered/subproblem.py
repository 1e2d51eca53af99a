"""One node of the search: a layered graph, and the state of its LP."""

import copy
from abc import ABC, abstractmethod

import numpy as np

from nx_khop.algorithms.layered.ascent import dual_ascent
from nx_khop.algorithms.layered.flows import empty_flows
from nx_khop.algorithms.layered.graph import NOBODY, LayeredGraph
from nx_khop.algorithms.layered.potentials import Prices, cheapest_through
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.model.budget import Budget
from nx_khop.model.record import ROUNDING

# Steps between restarts. More carry news along long paths; fewer price sooner.
# They grow by a factor after each round that proves nothing new.
FIRST_STEPS = 64
MOST_STEPS = 1000
GROWTH = 1.15

# The first pace of the potentials, in typical prizes, and how much of the measured
# imbalance each restart corrects: more adapts sooner, and swings more.
FIRST_WEIGHT = 0.2
ADAPTATION = 0.2

# Rounds for which a branch keeps its parent's pace. The jolt of branching says nothing
# of the right pace, and would make it drift down a line of branches.
SETTLING_ROUNDS = 30

# The imbalance at which the method converged fastest.
BEST_BALANCE = 1.6

# Dual ascent is tried anew below so many arcs a vertex, each time they shrink to this
# share. It costs about half a round, and may save the last few.
NEARLY_A_TREE = 8
SHRINKAGE = 0.9


class Subproblem(ABC):
    """Its bound holds for the trees that the graph still contains."""

    def __init__(self, graph: LayeredGraph, scale: float) -> None:
        self.graph = graph
        self.flows = empty_flows()
        self.in_core = np.zeros(len(graph.arcs.cost), np.bool_)
        self.scale = scale  # a typical prize
        self.weight = FIRST_WEIGHT
        self.steps = FIRST_STEPS
        self.bound = 0.0
        self.history: list[float] = []  # the bound after each round
        self._adapts_from = 0
        self._ascended_at = len(graph.arcs.cost)

    def child(self) -> "Subproblem":
        """A copy; arrays are shared, since each change replaces them."""
        twin = copy.copy(self)
        twin.history = []
        twin.steps = max(FIRST_STEPS, self.steps // 2)
        twin._adapts_from = SETTLING_ROUNDS
        return twin

    def heir(self, graph: LayeredGraph, parent: Ints) -> "Subproblem":
        """The same state on a graph of finer nodes, whose trees are no cheaper."""
        heir = self._passed_on(graph, parent)
        heir.bound = self.bound
        heir.weight = self.weight
        return heir

    @property
    @abstractmethod
    def prize(self) -> Floats:
        """Each terminal's potential at its own copies."""

    @abstractmethod
    def loads(self) -> Floats:
        """The sum of the potentials at each node."""

    @abstractmethod
    def effort(self) -> tuple[int, float]:
        """The bytes and the nominal seconds that the next `step` takes."""

    @abstractmethod
    def prices(self, threshold: float, budget: Budget) -> Prices:
        """What the potentials prove, with exact reduced costs below the threshold."""

    @abstractmethod
    def _restart(self, budget: Budget) -> float:
        """Take the steps; return how far the potentials moved against the flows."""

    @abstractmethod
    def _choose_core(self, prices: Prices, alive: Flags) -> None:
        """Set `in_core` to a new array, which includes the arcs with flow."""

    @abstractmethod
    def _add_terminal(self) -> None:
        """Give the graph's last terminal potentials of 0."""

    @abstractmethod
    def _passed_on(self, graph: LayeredGraph, parent: Ints) -> "Subproblem":
        """A new subproblem, in which each node has its parent's potentials."""

    @property
    def claim(self) -> float:
        """What the potentials would prove if no reduced cost were negative."""
        return float(self.prize.sum())

    @property
    def stored_memory(self) -> int:
        return sum((a if a.base is None else a.base).nbytes for a in self._arrays())

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return *self.graph.arcs, *self.flows

    def step(self, budget: Budget) -> None:
        """Run one restart of the LP method."""
        if not self.in_core.any():
            return
        budget.check()
        balance = self._restart(budget)
        if len(self.history) >= self._adapts_from:
            self.weight *= min(max(balance / BEST_BALANCE, 0.1), 10) ** ADAPTATION
            self.weight = min(max(self.weight, 1e-12), 1e3)

    def price(self, cutoff: float, budget: Budget) -> Prices:
        """Raise the bound to what the potentials prove."""
        prices = self.prices(min(cutoff - self.bound, self.scale), budget)
        if prices.bound <= self.bound and len(self.history) > 2:
            self.steps = min(MOST_STEPS, int(GROWTH * self.steps))
        self.bound = max(self.bound, prices.bound)
        self.history.append(self.bound)
        return prices

    def renew(self, prices: Prices, cutoff: float, budget: Budget) -> None:
        """Delete the arcs that no tree below the cutoff uses, and choose a new core."""
        budget.check()
        through = cheapest_through(self.graph, prices.excess, budget)
        alive = through < cutoff - prices.bound
        budget.check()
        self._choose_core(prices, alive)
        self._serve_each_terminal(prices.reduced, alive)
        self.restrict(alive)

    def _serve_each_terminal(self, reduced: Floats, alive: Flags) -> None:
        """A prize moves only with flows, so a terminal needs an arc in the core.

        Without one its arcs would never grow cheap enough to enter.
        """
        owner = self.graph.owner
        head = self.graph.arcs.head
        served = np.zeros(len(self.prize) + 1, np.bool_)
        served[owner[head[self.in_core & alive]]] = served[NOBODY] = True
        if not served.all():
            arcs = np.flatnonzero(alive & ~served[owner][head])
            arcs = arcs[np.argsort(reduced[arcs], kind="stable")]
            self.in_core[arcs[np.unique(owner[head[arcs]], return_index=True)[1]]] = (
                True
            )

    def reascend(self, vertices: int, budget: Budget) -> None:
        """Once little more than a tree is left, a fresh dual ascent is often exact."""
        arcs = len(self.graph.arcs.cost)
        if arcs < min(NEARLY_A_TREE * vertices, SHRINKAGE * self._ascended_at):
            self._ascended_at = arcs
            claim = float(dual_ascent(self.graph, budget).prize.sum())
            self.bound = max(self.bound, claim * (1 - ROUNDING))

    def restrict(self, alive: Flags) -> None:
        kept = np.flatnonzero(alive)
        if not len(kept):
            self.bound = np.inf
        if len(kept) < len(alive):
            self.graph = self.graph.keep(kept)
            self.in_core = self.in_core[kept]
            stay = alive[self.flows.arc]
            self.flows = self.flows.on(
                stay, np.searchsorted(kept, self.flows.arc[stay])
            )

    def require(self, vertex: int) -> None:
        """Make a vertex a terminal."""
        graph = self.graph
        number = np.int32(self.graph.terminal_count)
        self.graph = graph._replace(
            owner=np.where(graph.vertex == vertex, number, graph.owner)
        )
        self._add_terminal()

    def inflow(self) -> Floats:
        """How much of each node the LP uses."""
        head = self.graph.arcs.head[self.flows.arc]
        return np.bincount(head, self.flows.use, self.graph.size).astype(np.float64)
