"""One node of the branch-and-bound tree: a layered graph, and the state of its LP.

The LP takes its steps on a *working set* of arcs with small reduced costs. Pricing all
arcs then gives a valid bound, brings new arcs into the working set, and deletes those
that no tree below the cutoff can use (reduced-cost fixing).
"""

import copy
import math
from typing import Any, Self

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import marked, places_of_least, sum_by
from nx_khop.arrays.lanes import blocks
from nx_khop.convert.arguments import AMPLE
from nx_khop.layered.expansion import EXPANDED_ARC_BYTES, finest, within_limits
from nx_khop.lp.deadlines import Deadlines, deadline_table, deadlines
from nx_khop.lp.flows import (
    NO_FLOWS,
    grown_moats,
    passed_on,
    positive_flows,
)
from nx_khop.lp.multipliers import Relaxation
from nx_khop.lp.potentials import Potentials, Prices, cheapest_through, inherited, price
from nx_khop.lp.primal_dual import iterate
from nx_khop.lp.restart import dual_of, extrapolate, flow_count, measure, primal_of
from nx_khop.lp.smoothing import Smoothing, smoothing_for
from nx_khop.lp.step_control import first_control
from nx_khop.model.cost_unit import slack_below
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.state import SearchState

# In typical dual values, the reduced cost below which an arc enters the working set,
# and above which an idle one leaves it. A larger working set takes fewer rounds, each
# of them slower.
ENTERING = 0.02
LEAVING = 0.05

# From so many arcs on, they are deleted only once the gap is down to this share of what
# it was the last time. Few would go before, and to look takes longer than pricing.
MANY_ARCS = 50_000
NARROWER = 0.85

# What a restart keeps for one flow and for one entry, in bytes.
FLOW_BYTES = 230
ENTRY_BYTES = 280

# Work units for one step of one flow and of one arc in use, and for the rest of a
# round: to begin with, and for each arc.
FLOW_WORK = 4e-9
USED_WORK = 4e-8
ROUND_WORK = 1e-3
ARC_WORK = 5e-8

# Steps in single precision take two thirds of the time. They serve from so many entries
# on, down to a primal weight of this share of the greatest dual value, and for costs
# within this factor of 1.
SINGLE_ENTRIES = 3000
SINGLE_WEIGHT = 5e-5
SINGLE_RANGE = 1e12
# The sweeps are all in single precision, down to a temperature so many times lower.
COLDER = 5
# A round is slow if it leaves more than this share of the residual.
SLOW = 0.8

# Under a length limit nodes are copied along the LP's support, to so many times the
# arcs or to so many. That must take so much of a terminal's flow off long paths.
GROWTH = 2.0
LEAST_ARCS = 5000
VIOLATION = 0.02


class Subproblem:
    """A layered graph with its LP. The bound holds for the trees that it still has.

    Copies share their arrays, since each change replaces those.
    """

    def __init__(
        self,
        state: SearchState,
        graph: LayeredGraph,
        potentials: Potentials,
        relaxation: Relaxation,
        typical_dual: float,
    ) -> None:
        self.state = state
        self.graph = graph
        self.potentials = potentials
        self.relaxation = relaxation
        self._deadlines = deadline_table(graph, state)
        self.flows = NO_FLOWS
        self.in_working_set = np.zeros(graph.arcs.number, np.bool_)
        self.control = first_control(typical_dual)
        self.bound = 0.0
        self.history: tuple[float, ...] = ()  # the bound after each round
        self.residuals: tuple[float, ...] = ()  # the residual after each round
        self.splits = 0  # the branchings that led here
        self._smoothing: Smoothing | None = None  # while sweeps replace the steps
        self._fixed_at = np.inf  # the gap at which arcs were last deleted
        self._drift = np.zeros(0)  # of the dual values, in the last restart
        self._lack = np.inf  # the flows' part in the residual

    @property
    def has_rows(self) -> bool:
        """Whether it has side constraints, so that links may need branching too."""
        return len(self.relaxation.multipliers) > 0

    @property
    def scale(self) -> float:
        """The size of the costs that matter now."""
        return self.control.dual_value * self.control.zoom

    @property
    def floor(self) -> float:
        """A lower bound on its trees, in the objective of the search state."""
        return self.bound

    @property
    def cutoff(self) -> float:
        """The value of `bound` at which the subproblem is pruned."""
        return self.state.cutoff

    @property
    def is_open(self) -> bool:
        return self.floor < self.state.cutoff

    @property
    def dual_objective(self) -> float:
        """The dual objective, which is the bound if no reduced cost is negative."""
        return float(self.potentials.dual_value.sum()) - self.relaxation.credit

    @property
    def residual(self) -> float:
        """An estimate of how far the LP is from its optimum. It proves nothing.

        It is the dual infeasibility, plus the worth of the flow that the terminals
        still lack.
        """
        return self.residuals[-1] if self.residuals else np.inf

    @property
    def stored_memory(self) -> int:
        arrays = *self.graph.arcs, self.graph.length, *self.flows, *self.potentials
        return sum((a if a.base is None else a.base).nbytes for a in arrays)

    def effort(self) -> tuple[int, float]:
        """Return the bytes and the work units that the next round takes."""
        flows = flow_count(
            self.graph, self.potentials, np.flatnonzero(self.in_working_set)
        )
        memory = FLOW_BYTES * flows + ENTRY_BYTES * len(self.potentials.block)
        work = (
            FLOW_WORK * flows + USED_WORK * len(self.flows.arc)
        ) * self.control.steps
        return memory, work + ROUND_WORK + ARC_WORK * len(self.in_working_set)

    def _due(self) -> Deadlines:
        return deadlines(
            self._deadlines, self.graph, self.potentials.nodes(), self.potentials.block
        )

    def _copy(self) -> Self:
        twin = copy.copy(self)
        twin.history = twin.residuals = ()
        twin._fixed_at, twin._smoothing = np.inf, None
        return twin

    def _is_rough(self, step: float) -> bool:
        """Return whether a step dwarfs the rounding of single precision."""
        least = SINGLE_WEIGHT * self.potentials.dual_value.max()
        return 1 / SINGLE_RANGE < least < step < SINGLE_RANGE

    def _precision(self) -> Any:
        """Return single precision for a large LP whose steps allow it."""
        is_large = len(self.potentials.block) > SINGLE_ENTRIES
        return (
            np.float32
            if is_large and self._is_rough(self.control.primal_weight)
            else np.float64
        )

    def _sweep(self) -> bool:
        """Run a round of sweeps in place of steps; return whether they still serve.

        They may start after the first round, and end once they are cold or the graph
        has shrunk. They know of no rows and no deadlines.
        """
        graph, resources = self.graph, self.state.resources
        gap = self.cutoff - self.bound
        is_plain = not (self.splits or self.has_rows or len(graph.limit))
        if len(self.history) == 1 and is_plain and self._is_rough(gap):
            working = self.in_working_set.sum()
            self._smoothing = smoothing_for(
                graph, self.potentials, working, gap, resources.memory
            )
        sweeps, self._smoothing = self._smoothing, None
        if (
            sweeps
            and self._is_rough(COLDER * sweeps.temperature)
            and sweeps.is_in_use(graph)
        ):
            self.potentials, self.flows = sweeps.run(graph, resources)
            self._smoothing = sweeps
        return self._smoothing is not None

    def step(self) -> None:
        """Run one restart of the LP method on the working set."""
        graph, potentials, control = self.graph, self.potentials, self.control
        if not len(working := np.flatnonzero(self.in_working_set)) or self._sweep():
            return
        primal = primal_of(
            graph,
            working,
            potentials,
            self.flows,
            control.primal_weight,
            self._precision(),
        )
        dual, terminal_duals = dual_of(graph, potentials, primal)
        rows = self.relaxation.on_working_set(graph, working, primal)
        due = self._due()
        due = due._replace(arrival=due.arrival[working[: len(due.arrival)]])
        at_once = 10**7 // (len(primal.flow) + len(dual.step))
        for span in self.state.resources.slices(control.steps, at_once):
            iterate(primal, dual, terminal_duals, rows, due, control.steps, span)

        shortfall = blocks(potentials.block_count)
        self.control = control.balanced(
            measure(primal, dual, terminal_duals, potentials.block, shortfall)
        )
        # The less a terminal lacks, the less its potentials have yet to move.
        lack = np.ravel(shortfall)[: len(terminal_duals.value)]
        share = lack / np.maximum(np.maximum(terminal_duals.value, lack), 1e-300)
        self._lack = float(lack @ np.sqrt(share)) * control.zoom

        self._drift = extrapolate(dual, terminal_duals, self._drift)
        self.flows = positive_flows(working, potentials, primal)
        potentials = potentials._replace(
            dual_value=terminal_duals.value.astype(np.float64), value=dual.value
        )
        self.potentials = grown_moats(graph, potentials, self.flows)
        # Tiny coefficients can make a multiplier overflow. Any other is as valid.
        values = np.where(rows.value < AMPLE / (rows.limit + 1), rows.value, 0)
        self.relaxation = self.relaxation._replace(multipliers=values)

    def prices(self, threshold: float = math.inf) -> Prices:
        """Return the bound, and reduced costs that are exact below a threshold."""
        threshold = max(LEAVING * self.scale, threshold)
        graph = self.relaxation.charged(self.graph)
        prices = price(
            graph, self.potentials, self._due(), threshold, self.state.resources
        )
        return prices._replace(bound=prices.bound - self.relaxation.credit)

    def price(self) -> Prices:
        """Raise the bound to what the potentials prove, and adapt the next restart."""
        prices = self.prices(min(self.cutoff - self.bound, self.scale))
        residual = self.dual_objective - prices.bound + self._lack
        if len(self.history) > 2 and residual > SLOW * self.residual:
            self.control = self.control.longer()
        self.bound = max(self.bound, prices.bound)
        self.history += (self.bound,)
        self.residuals += (residual,)
        self.control = self.control.zoomed(
            max(self.cutoff, self.dual_objective) - prices.bound
        )
        return prices

    def renew(self, prices: Prices) -> None:
        """Renew the working set; delete the arcs that no tree below the cutoff uses."""
        graph = self.graph
        self.state.resources.check()
        stays = self.in_working_set & (prices.reduced <= LEAVING * self.scale)
        self.in_working_set = stays | (prices.reduced < ENTERING * self.scale)
        self.in_working_set[self.flows.arc] = True
        slack = slack_below(self.cutoff, prices.bound)
        alive = np.ones(graph.arcs.number, np.bool_)
        if slack < NARROWER * self._fixed_at or graph.arcs.number < MANY_ARCS:
            self._fixed_at = slack
            alive = cheapest_through(graph, prices.shifted(graph)) < slack
        self._serve_each_terminal(prices.reduced, alive)
        self.restrict(alive)
        if len(self.graph.limit):
            self.restrict(within_limits(self.graph))

    def separate(self) -> None:
        """Add rows that the flows violate, and drop idle ones."""
        if not self.relaxation.rows.grows:
            return
        used = self.graph.links.select(self.flows.arc)._replace(cost=self.flows.use)
        rows, multipliers = self.relaxation
        self.relaxation = Relaxation(*rows.separated(used, multipliers, self.state.rng))

    def _serve_each_terminal(self, reduced: Floats, alive: Flags) -> None:
        """Give each terminal an arc in the working set.

        A dual value moves only with flows, so without one the terminal's arcs would
        never grow cheap enough to enter.
        """
        owner = self.graph.owner
        head = self.graph.arcs.head
        served = np.zeros(len(self.potentials.dual_value) + 1, np.bool_)
        served[owner[head[self.in_working_set & alive]]] = served[NOBODY] = True
        if not served.all():
            arcs = np.flatnonzero(alive & ~served[owner][head])
            cheapest = places_of_least(owner[head[arcs]], reduced[arcs], len(served))
            self.in_working_set[arcs[cheapest]] = True

    def inflow(self) -> Floats:
        """Return how much of each node the LP uses."""
        head = self.graph.arcs.head[self.flows.arc]
        return sum_by(head, self.flows.use, self.graph.size)

    def child(self) -> Self:
        """Return a copy for one side of a split."""
        twin = self._copy()
        twin.splits += 1
        twin.control = self.control.for_branch(self.has_rows)
        return twin

    def restrict(self, alive: Flags) -> None:
        """Delete all arcs but those that are alive."""
        if not alive.any():
            self.bound = np.inf
        if not alive.all():
            kept = np.flatnonzero(alive)
            self.graph = self.graph.keep(kept)
            self.in_working_set = self.in_working_set[kept]
            stay = alive[self.flows.arc]
            self.flows = self.flows.on(stay, kept.searchsorted(self.flows.arc[stay]))

    def require(self, *vertices: int) -> None:
        """Make some vertices terminals, with potentials of 0."""
        graph = self.graph
        number = np.full(graph.vertex_count, NOBODY, np.int32)
        number[list(vertices)] = graph.terminal_count + np.arange(len(vertices))
        self.graph = graph._replace(owner=np.maximum(number[graph.vertex], graph.owner))
        dual_value = np.append(self.potentials.dual_value, np.zeros(len(vertices)))
        old = self.potentials._replace(dual_value=dual_value)
        self.potentials = inherited(self.graph, old, np.arange(graph.size))

    def on_finer(self, graph: LayeredGraph, parent: Ints) -> Self:
        """Return a copy without flows, on a graph whose nodes are parts of these.

        No tree is cheaper there, so the bound still holds.
        """
        twin = self._copy()
        twin.graph = graph
        twin.potentials = inherited(graph, self.potentials, parent)
        rows = self.relaxation.rows.on_copies(parent)
        twin.relaxation = self.relaxation._replace(rows=rows)
        twin.flows = NO_FLOWS
        twin.in_working_set = np.zeros(graph.arcs.number, np.bool_)
        return twin

    def with_more_copies(self, memory: float) -> Self | None:
        """Return a copy that tells more lengths apart, if flows go too far."""
        graph = self.graph
        arcs = graph.arcs.number
        room = min(max(GROWTH * arcs, LEAST_ARCS), memory / EXPANDED_ARC_BYTES)
        if not len(graph.limit) or room <= arcs:
            return None
        is_used = marked(self.flows.support, arcs)
        finer, parent, origin = finest(graph, is_used, room)
        twin = self.on_finer(finer, parent)
        twin.flows = passed_on(self.flows, graph, finer, parent, origin)
        twin.in_working_set = self.in_working_set[origin]
        lost = np.bincount(graph.owner + 1, self.inflow())
        lost -= np.bincount(finer.owner + 1, twin.inflow())
        return twin if lost[1:].max() >= VIOLATION else None
