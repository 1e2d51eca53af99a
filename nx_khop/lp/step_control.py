"""Adapt the LP's primal weight, and the number of steps between two restarts.

The *primal weight* is the ratio of the potentials' step sizes to those of the flows. It
is adapted so that both move about equally far in a restart. These choices decide only
how fast the LP converges, never whether a bound is valid.
"""

from typing import NamedTuple

# Steps between restarts. More carry news along long paths; fewer follow the flows with
# the step sizes, and price sooner. They grow by a factor after each slow round.
FIRST_STEPS = 32
MOST_STEPS = 200
GROWTH = 1.15

# The first weight and its limits, in typical dual values.
FIRST_WEIGHT = 0.1
WEIGHTS = 1e-14, 1e3

# On long paths, the first weight is at most this share of the gap for each terminal.
GAP_WEIGHT = 0.7

# A smaller dual value counts as this, so that the inverse of each weight is finite.
LEAST_DUAL = 1e-250

# A gap below this share of a typical dual value sets the scale itself. The large costs
# are then settled, and at their primal weight the flows would never feel the small
# ones.
FINE = 1e-3

# The share of its weight that an LP keeps on finer clusters. It has lost its flows, and
# its potentials would run away while those come back. It keeps half that of a split.
FINER = 0.3

# The least weight after a split, in typical dual values. A settled LP has a tiny one,
# at which the potentials would take ten rounds to answer the split.
SPLIT = 0.02

# The least weight after a split under side constraints, and the fewest steps then.
ROW_SPLIT = 0.05
ROW_STEPS = 80

# The imbalance at which the method converged fastest, and how much of the way there
# each restart goes: more adapts sooner, and swings more.
BEST_BALANCE = 1.3
ADAPTATION = 0.2
FAR_OFF = 10


class StepControl(NamedTuple):
    """The settings for the next restart. Each method returns adapted ones."""

    dual_value: float  # a typical one
    primal_weight: float  # the potentials' steps against those of the flows, as a cost
    steps: int
    zoom: float = 1.0  # the share of a typical dual value that is still in question

    def balanced(self, balance: float) -> "StepControl":
        """Adapt to a restart whose potentials moved so far against its flows."""
        off = min(max(balance / BEST_BALANCE, 1 / FAR_OFF), FAR_OFF)
        least, most = (self.dual_value * limit for limit in WEIGHTS)
        return self._replace(
            primal_weight=min(max(self.primal_weight * off**ADAPTATION, least), most)
        )

    def zoomed(self, gap: float) -> "StepControl":
        """Adapt to a bound that lies so far below the cutoff.

        Where the weight's limits are out of scale, begin anew at that of the gap.
        """
        missed_a_large_cost = WEIGHTS[1] * self.dual_value <= self.primal_weight < gap
        if missed_a_large_cost or gap < WEIGHTS[0] * self.dual_value:
            return first_control(gap)
        if gap >= FINE * self.dual_value:
            return self._replace(zoom=1.0)
        weight = min(self.primal_weight, FIRST_WEIGHT * gap)
        return self._replace(primal_weight=weight, zoom=gap / self.dual_value)

    def longer(self) -> "StepControl":
        return self._replace(steps=min(MOST_STEPS, int(GROWTH * self.steps)))

    def for_gap(self, gap: float) -> "StepControl":
        """Lower the weight to what suits this gap for each terminal."""
        weight = max(GAP_WEIGHT * gap, FINE * self.dual_value)
        return self._replace(primal_weight=min(self.primal_weight, weight))

    def for_branch(self, has_rows: bool = False) -> "StepControl":
        """Adapt to a split, to which multipliers answer only after the flows have."""
        share, steps = (ROW_SPLIT, ROW_STEPS) if has_rows else (SPLIT, FIRST_STEPS)
        weight = max(self.primal_weight, share * self.dual_value * self.zoom)
        return self._replace(primal_weight=weight, steps=max(steps, self.steps // 2))

    def for_finer(self, has_cut: bool) -> "StepControl":
        """Adapt to a finer graph, whose clusters may have been cut."""
        weight = max(FINER**has_cut * self.primal_weight, SPLIT / 2 * self.dual_value)
        return StepControl(self.dual_value, weight, FIRST_STEPS)


def first_control(dual_value: float) -> StepControl:
    dual_value = max(dual_value, LEAST_DUAL)
    return StepControl(dual_value, FIRST_WEIGHT * dual_value, FIRST_STEPS)
