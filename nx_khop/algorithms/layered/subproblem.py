"""One node of the search: a layered graph, and the state of its LP."""

import copy

import numpy as np

from nx_khop.algorithms.layered.ascent import dual_ascent
from nx_khop.algorithms.layered.flows import empty_flows
from nx_khop.algorithms.layered.graph import NOBODY, LayeredGraph
from nx_khop.algorithms.layered.potentials import (
    Potentials,
    Prices,
    cheapest_through,
    inherited,
    price,
)
from nx_khop.algorithms.layered.restart import flow_count, restart
from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.model.budget import Budget
from nx_khop.model.record import ROUNDING

# In typical prizes, the reduced cost below which an arc enters the core, and above
# which an idle one leaves it. A larger core takes fewer rounds, each of them slower.
ENTERING = 0.05
LEAVING = 0.1

# Arcs that may enter the core at one node: at the start, and in each later round.
FIRST_ENTRANTS = 6
ENTRANTS = 6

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

# What a restart keeps for one flow and for one entry, in bytes.
FLOW_BYTES = 230
ENTRY_BYTES = 340

# Seconds for one step of one flow.
FLOW_SECONDS = 7e-9


class Subproblem:
    """Its bound holds for the trees that the graph still contains."""

    def __init__(
        self, graph: LayeredGraph, potentials: Potentials, scale: float
    ) -> None:
        self.graph = graph
        self.potentials = potentials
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

    @property
    def claim(self) -> float:
        """What the potentials would prove if no reduced cost were negative."""
        return float(self.potentials.prize.sum())

    def effort(self) -> tuple[int, float]:
        """The bytes and the nominal seconds that the next `step` takes."""
        flows = flow_count(self.graph, self.potentials, np.flatnonzero(self.in_core))
        memory = FLOW_BYTES * flows + ENTRY_BYTES * len(self.potentials.block)
        return memory, FLOW_SECONDS * flows * self.steps

    @property
    def stored_memory(self) -> int:
        arrays = *self.graph.arcs, *self.potentials, *self.flows
        return sum((a if a.base is None else a.base).nbytes for a in arrays)

    def step(self, budget: Budget) -> None:
        """Run one restart of the LP method."""
        if not self.in_core.any():
            return
        state = (self.potentials, self.flows)
        core = np.flatnonzero(self.in_core)
        self.potentials, self.flows, balance = restart(
            self.graph, core, state, self.steps, self.weight * self.scale, budget
        )
        if len(self.history) >= self._adapts_from:
            self.weight *= min(max(balance / BEST_BALANCE, 0.1), 10) ** ADAPTATION
            self.weight = min(max(self.weight, 1e-12), 1e3)

    def price(self, cutoff: float, budget: Budget) -> Prices:
        """Raise the bound to what the potentials prove."""
        threshold = max(LEAVING * self.scale, min(cutoff - self.bound, self.scale))
        prices = price(self.graph, self.potentials, threshold, budget)
        if prices.bound <= self.bound and len(self.history) > 2:
            self.steps = min(MOST_STEPS, int(GROWTH * self.steps))
        self.bound = max(self.bound, prices.bound)
        self.history.append(self.bound)
        return prices

    def renew(self, prices: Prices, cutoff: float, budget: Budget) -> None:
        """Delete the arcs that no tree below the cutoff uses, and choose a new core."""
        alive = (
            cheapest_through(self.graph, prices.excess, budget) < cutoff - prices.bound
        )
        first = not self.in_core.any()
        new = np.flatnonzero(
            (prices.reduced < ENTERING * self.scale) & alive & ~self.in_core
        )
        new = new[np.lexsort((prices.reduced[new], self.graph.arcs.head[new]))]
        head = self.graph.arcs.head[new]
        rank = np.arange(len(new)) - np.searchsorted(head, head)
        chosen = rank < (FIRST_ENTRANTS if first else ENTRANTS)
        if first:  # the arcs without slack join each terminal to the root
            chosen |= prices.reduced[new] <= ROUNDING * self.scale
        self.in_core = self.in_core & (prices.reduced <= LEAVING * self.scale)
        self.in_core[self.flows.arc] = True
        self.in_core[new[chosen]] = True
        self._serve_each_terminal(prices.reduced, alive)
        self.restrict(alive)

    def _serve_each_terminal(self, reduced: Floats, alive: Flags) -> None:
        """A prize moves only with flows, so a terminal needs an arc in the core.

        Without one its arcs would never grow cheap enough to enter.
        """
        owner = self.graph.owner
        head = self.graph.arcs.head
        served = np.zeros(len(self.potentials.prize) + 1, np.bool_)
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
            claim = float(dual_ascent(self.graph, budget)[0].prize.sum())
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
        self.potentials = inherited(self.graph, self.potentials)

    def inflow(self) -> Floats:
        """How much of each node the LP uses."""
        head = self.graph.arcs.head[self.flows.arc]
        return np.bincount(head, self.flows.use, self.graph.size).astype(np.float64)
