"""The subproblem on any layered graph: potentials on moats, and flows on a core."""

import numpy as np

from nx_khop.algorithms.layered.multipliers import Relaxation
from nx_khop.algorithms.layered.potentials import Potentials, Prices, inherited, price
from nx_khop.algorithms.layered.propagation import within_rows
from nx_khop.algorithms.layered.residuals import Residuals
from nx_khop.algorithms.layered.restart import flow_count, restart
from nx_khop.algorithms.layered.subproblem import Subproblem
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.run.resources import Resources

# In typical bids, the reduced cost below which an arc enters the core, and above
# which an idle one leaves it. A larger core takes fewer rounds, each of them slower.
ENTERING = 0.05
LEAVING = 0.1

# What a restart keeps for one flow and for one entry, in bytes.
FLOW_BYTES = 230
ENTRY_BYTES = 340

# Seconds for one step of one flow.
FLOW_SECONDS = 7e-9


class MoatProblem(Subproblem):
    def __init__(
        self,
        graph: LayeredGraph,
        potentials: Potentials,
        scale: float,
        relaxation: Relaxation,
    ) -> None:
        super().__init__(graph, scale)
        self.potentials = potentials
        self.relaxation = relaxation

    @property
    def bid(self) -> Floats:
        return self.potentials.bid

    @property
    def claim(self) -> float:
        return super().claim - self.relaxation.credit

    def loads(self) -> Floats:
        return self.potentials.loads()

    def effort(self) -> tuple[int, float]:
        flows = flow_count(self.graph, self.potentials, np.flatnonzero(self.in_core))
        memory = FLOW_BYTES * flows + ENTRY_BYTES * len(self.potentials.block)
        return memory, FLOW_SECONDS * flows * self.control.steps

    def prices(self, threshold: float, resources: Resources) -> Prices:
        threshold = max(LEAVING * self.scale, threshold)
        graph = self.relaxation.charged(self.graph)
        prices = price(graph, self.potentials, threshold, resources)
        return prices._replace(bound=prices.bound - self.relaxation.credit)

    def renew(self, prices: Prices, cutoff: float, resources: Resources) -> None:
        super().renew(prices, cutoff, resources)
        if len(self.relaxation.multipliers):
            self.restrict(within_rows(self.relaxation.rows, self.graph))

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return *super()._arrays(), *self.potentials

    def _restart(self, resources: Resources, both_cores: bool) -> Residuals:
        state = (self.potentials, self.flows, self.relaxation)
        core = np.flatnonzero(self.in_core)
        self.potentials, self.flows, self.relaxation, left = restart(
            self.graph, core, state, self.control, resources, both_cores
        )
        return left

    def _choose_core(self, prices: Prices, alive: Flags) -> None:
        stays = self.in_core & (prices.reduced <= LEAVING * self.scale)
        self.in_core = stays | ((prices.reduced < ENTERING * self.scale) & alive)
        self.in_core[self.flows.arc] = True

    def _add_terminal(self) -> None:
        bid = np.append(self.bid, 0)
        same = np.arange(self.graph.size)
        self.potentials = inherited(self.graph, self.potentials, bid, same)

    def _passed_on(self, graph: LayeredGraph, parent: Ints) -> "MoatProblem":
        potentials = inherited(graph, self.potentials, self.bid, parent)
        return MoatProblem(graph, potentials, self.control.bid, self.relaxation)
