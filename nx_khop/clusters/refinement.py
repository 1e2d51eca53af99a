"""Bound a large closure by a layered graph of clusters, refined until it is exact.

Each graph is a relaxation. Its LP gives a bound, and reduced costs by which whole
clusters are deleted. The clusters that matter are then cut, and the finer graph starts
from the old potentials or from a new dual ascent. So the exact graph is only ever built
for the few vertices that are left.
"""

import math

from nx_khop.clusters.graph import cluster_graph, fitted
from nx_khop.clusters.levels import Level, first_levels, geometry_of
from nx_khop.clusters.step import Step, refined
from nx_khop.heuristics.local_search import LocalSearch, setup_work
from nx_khop.heuristics.sampling import MOST_LEVELS
from nx_khop.lp.rounding import rounded_depths
from nx_khop.lp.rounds import ascend, ascend_and_improve, run_round
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.dominance import layer_count
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState
from nx_khop.model.validity import valid_under
from nx_khop.run.progress import logger

# The first clusters of a depth, for each node that the best tree has within that depth.
DETAIL = 16

# The attempts to fit the first graph in memory, each with shorter reaches.
ATTEMPTS = 16

# A closure that is too large to list has had no local search yet. One attempt runs
# beside the first graph's construction, for so many times the work to set it up.
FIRST_ATTEMPT = 1.4

# A fresh dual ascent on a finer graph gains if it closes this share of the gap. While
# it does, the LP takes no steps.
ASCENT_GAIN = 0.15

# After that a graph gets rounds until the LP's error and its last rise are these shares
# of the gap, but no fewer and no more than these. The first share goes by whether
# clusters are left to cut: a step that only lengthens reaches is cheap, and gains more.
SETTLED = {True: 0.15, False: 0.3}
RISING = 0.02
ROUNDS = 3, 40

# Work units for one arc of the present graph, to list the next and ascend on it.
STEP_WORK = 1e-6


class Refinement:
    """A series of ever finer graphs, each of which holds all trees below the cutoff."""

    def __init__(self, local_search: LocalSearch, most_arcs: float) -> None:
        self.local_search = local_search
        self.state = local_search.state
        self.most_arcs = most_arcs
        self.geometry = geometry_of(self.state.instance)
        self.levels: list[Level] = []
        # With two layers the LP gains more than a fresh dual ascent.
        self._ascending = self.state.instance.k > 2

    def run(self, only_first: bool) -> Subproblem | None:
        """Refine until the graph is exact, and return its LP if that is still open."""
        lp = self._first()
        stalled = False
        while lp is not None and self._is_open(lp):
            logger.info(
                "%d arcs between %s clusters",
                lp.graph.arcs.number,
                " + ".join(str(level.clusters.number) for level in self.levels),
            )
            if lp.graph.exact:
                return lp
            if not (self._work(lp, stalled) and self._is_open(lp)):
                break
            self.local_search.submit(rounded_depths(lp))
            if only_first or not self._is_open(lp):
                break
            finer = self._finer(lp)
            if finer is None and stalled:
                break
            stalled = finer is None
            lp = finer or lp
        return None

    def _is_open(self, lp: Subproblem) -> bool:
        self._report(lp.bound)
        return not self.state.finished

    def _is_coarse(self) -> bool:
        return any(level.clusters.sizes.max(initial=1) > 1 for level in self.levels)

    def _report(self, bound: float) -> None:
        self.state.update_bound(min(bound, self.state.cutoff))

    def _first(self) -> Subproblem | None:
        instance = self.state.instance
        resources = self.state.resources
        with self.local_search.meanwhile(FIRST_ATTEMPT * setup_work(instance)):
            levels = first_levels(self.state, self.geometry, DETAIL)
            self.levels = (
                fitted(instance, levels, self.most_arcs, resources, ATTEMPTS) or []
            )
            if not self.levels:
                return None
            graph = cluster_graph(instance, self.levels, resources)
        return ascend_and_improve(self.local_search, graph)

    def _work(self, lp: Subproblem, stalled: bool) -> bool:
        """Run the rounds that a graph deserves; return whether they fit in memory."""
        state = self.state
        least, most = ROUNDS
        if stalled:
            least = most
        elif self._ascending:
            most = 1
        share = SETTLED[self._is_coarse()]
        for done in range(1, most + 1):
            if lp.effort()[0] > state.resources.memory:
                logger.info("the LP on the clusters does not fit in memory")
                return False
            before = lp.dual_objective
            bound = run_round(lp, self.local_search)
            gap = state.cost - bound
            error = lp.dual_objective - bound if self._is_coarse() else lp.residual
            settled = error < share * gap and lp.dual_objective - before < RISING * gap
            if not self._is_open(lp) or (done >= least and settled):
                break
        return True

    def _finer(self, lp: Subproblem) -> Subproblem | None:
        state = self.state
        with self.local_search.meanwhile(STEP_WORK * lp.graph.arcs.number):
            step = refined(state, self.geometry, lp, self.levels, self.most_arcs)
            if step is None:
                return None
            if step.graph.terminal_count < lp.graph.terminal_count:  # no centre is left
                self._report(math.inf)
                return None

            finer = self._started(step, lp)
            self.levels = step.levels
            return finer

    def _started(self, step: Step, old: Subproblem) -> Subproblem:
        """Return the LP on a finer graph, from dual ascent or from the old potentials.

        Dual ascent finds more on coarse clusters, but less once arcs are deleted.
        """
        state = self.state
        state.resources.check()
        if step.graph.arcs.number:
            gap = state.cost - old.dual_objective
            fresh = ascend(state, step.graph, deleted_at=state.cutoff)
            self._ascending = (
                fresh.dual_objective - old.dual_objective > ASCENT_GAIN * gap
            )
            if fresh.dual_objective > old.dual_objective:
                return fresh
        # No arc costs less than before, so the potentials prove about as much.
        lp = old.on_finer(step.graph, step.parent)
        lp.control = lp.control.for_finer(self._is_coarse())
        return lp


@valid_under(closure="hubs hub_cost hop_limits prizes diameter root_cost free_root")
def refine_clusters(
    state: SearchState, local_search: LocalSearch, most_arcs: float, only_first: bool
) -> Subproblem | None:
    """Bound a closure by ever finer clusters, and return the LP once they are exact.

    The graphs hold only the useful links of `useful_links`, and no side constraints.
    """
    return Refinement(local_search, most_arcs).run(only_first)


def clusters_suit(instance: Instance, most_arcs: float) -> bool:
    """Return whether clusters can stand for the instance's layered graph.

    They have no central link, and no layer that stands for all deeper ones.
    """
    is_shallow = layer_count(instance) == instance.k or instance.k <= MOST_LEVELS
    fits = instance.k * instance.size <= most_arcs
    return (
        fits and is_shallow and instance.centres < 2 and refine_clusters.holds(instance)
    )
