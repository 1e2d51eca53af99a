"""From coarse cells to an exact graph, with the LP's rounds between the steps."""

import math

from nx_khop.clusters.graph import cell_graph, fitted
from nx_khop.clusters.levels import Level, first_levels, survey
from nx_khop.clusters.step import Step, refined
from nx_khop.heuristics.improver import Improver
from nx_khop.heuristics.sampling import MOST_LEVELS
from nx_khop.lp.rounding import rounded_depths
from nx_khop.lp.rounds import ascend, ascend_and_improve, run_round
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.exchange_arguments import layer_count
from nx_khop.model.instance import Instance
from nx_khop.model.record import Record
from nx_khop.model.shortcuts import shortcut
from nx_khop.run.progress import logger

# The first cells of a depth, for each node that the best tree has within that depth.
DETAIL = 12


# Each graph starts from a fresh dual ascent while that closes this share of the gap.
ASCENT_GAIN = 0.15

# It also does while the LP claims less than this share, as its primal weight is then
# too slow.
FAR_BELOW = 0.1

# After that a graph gets rounds until its overdraft and its last rise are these shares
# of the gap, but no fewer and no more than these. The overdraft's share goes by whether
# cells are left to cut: a step that only lengthens reaches is cheap, and gains more.
SETTLED = {True: 0.15, False: 0.3}
RISING = 0.02
ROUNDS = 3, 40

# While ascent gains, the LP runs only if a step takes as long as so many rounds.
WORTHWHILE_ROUNDS = 10

# Nominal seconds for one arc of the present graph, to list the next and ascend on it.
STEP_SECONDS = 1e-6


class Refinement:
    """Its graphs hold each tree below the record's cutoff, at no greater cost."""

    def __init__(self, improver: Improver, most_arcs: float) -> None:
        self.improver = improver
        self.record = improver.record
        self.most_arcs = most_arcs
        self.terrain = survey(self.record.instance)
        self.levels: list[Level] = []
        # With two layers the bids are all that the LP needs, and they are passed on.
        self._ascending = self.record.instance.k > 2

    def run(self, only_first: bool) -> Subproblem | None:
        """Refine until the graph is exact, and return its LP if that is still open."""
        record = self.record
        lp = self._first()
        stalled = False
        while lp is not None and self._is_open(lp):
            logger.info(
                "%d arcs between %s cells",
                len(lp.graph.arcs.cost),
                " + ".join(str(level.cells.number) for level in self.levels),
            )
            if lp.graph.exact or lp.graph.terminal_count < len(
                record.instance.terminals
            ):
                return lp
            if not (self._work(lp, stalled) and self._is_open(lp)):
                break
            self.improver.submit(rounded_depths(lp))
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
        return not self.record.finished

    def _is_coarse(self) -> bool:
        return any(level.cells.sizes.max(initial=1) > 1 for level in self.levels)

    def _report(self, bound: float) -> None:
        self.record.prove(min(bound, self.record.cutoff))

    def _first(self) -> Subproblem | None:
        instance = self.record.instance
        resources = self.record.resources
        levels = first_levels(self.record, self.terrain, DETAIL)
        self.levels = fitted(instance, levels, self.most_arcs, resources) or []
        if not self.levels:
            return None
        graph = cell_graph(instance, self.levels, resources)
        return ascend_and_improve(self.improver, graph)

    def _work(self, lp: Subproblem, stalled: bool) -> bool:
        """Run the rounds that this graph deserves; say whether they fit in memory."""
        record = self.record
        least, most = (ROUNDS[1], ROUNDS[1]) if stalled else ROUNDS
        arcs = len(lp.graph.arcs.cost)
        allowed = STEP_SECONDS * arcs if self._ascending else math.inf
        share = SETTLED[self._is_coarse()]
        for done in range(1, most + 1):
            memory, seconds = lp.effort()
            if memory > record.resources.memory:
                logger.info("the LP on the cells does not fit in memory")
                return False
            if done == 2 and not stalled and WORTHWHILE_ROUNDS * seconds > allowed:
                break
            before = lp.claim
            overdraft = run_round(lp, self.improver)
            gap = record.cost - lp.claim + overdraft
            error = overdraft if self._is_coarse() else lp.residual
            settled = error < share * gap and lp.claim - before < RISING * gap
            if not self._is_open(lp) or (done >= least and settled):
                break
        return True

    def _finer(self, lp: Subproblem) -> Subproblem | None:
        record = self.record
        with self.improver.meanwhile(STEP_SECONDS * len(lp.graph.arcs.cost)):
            step = refined(record, self.terrain, lp, self.levels, self.most_arcs)
            if step is None:
                return None
            if step.graph.terminal_count < lp.graph.terminal_count:  # no centre is left
                self._report(math.inf)
                return None
            was_coarse = self._is_coarse()
            self.levels = step.levels
            return self._started(step, lp, was_coarse)

    def _started(self, step: Step, old: Subproblem, was_coarse: bool) -> Subproblem:
        """Dual ascent finds more on coarse cells, but less once arcs are deleted."""
        record = self.record
        record.resources.check()
        far_below = record.share(old.claim) < FAR_BELOW
        if (self._ascending or far_below) and len(step.graph.arcs.cost):
            gap = record.cost - old.claim
            fresh = ascend(record, step.graph, deleted_at=record.cutoff)
            self._ascending = fresh.claim - old.claim > ASCENT_GAIN * gap
            if fresh.claim > old.claim:
                return fresh
        # No arc costs less than before, so the potentials prove about as much.
        lp = old.on_finer(step.graph, step.parent)
        lp.control = lp.control.for_finer(was_coarse)
        return lp


@shortcut(closure="hubs hub_cost hop_limits prizes diameter root_cost free_root")
def refine_cells(
    record: Record, improver: Improver, most_arcs: float, only_first: bool
) -> Subproblem | None:
    """Bound a closure by ever finer cells, and return the LP once they are exact.

    Cells keep useful links only, and no rows. No radius holds with sites.
    """
    return Refinement(improver, most_arcs).run(only_first)


def cells_suit(instance: Instance, most_arcs: float) -> bool:
    """Return whether cells can stand for the instance's layered graph.

    They have no central link, and no layer that stands for all deeper ones.
    """
    is_shallow = layer_count(instance) == instance.k or instance.k <= MOST_LEVELS
    fits = instance.k * instance.size <= most_arcs
    return fits and is_shallow and instance.centres < 2 and refine_cells.holds(instance)
