"""Improve a tree by simulated annealing over its links.

A random move from `link_moves` is kept if it adds less than a random allowance, which
shrinks as the temperature falls. A *sweep* tries one move at each node, and a *stage*
is some sweeps at one temperature. The limits on hops and length hold throughout. A
degree limit or a capacity may be broken at a penalty, which grows for as long as that
lasts, so the same moves also repair a tree.
"""

from contextlib import suppress

import numpy as np

from nx_khop.arrays.adjacency import ranges
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import sum_by
from nx_khop.arrays.paths import sums_from_the_top
from nx_khop.convert.arguments import AMPLE
from nx_khop.heuristics.link_moves import PARTNERS, choices_among, try_moves
from nx_khop.heuristics.wiring import wiring_of
from nx_khop.model.links import ROOT, Shortlist
from nx_khop.model.state import SearchState
from nx_khop.model.tree import UNUSED, Tree, as_links, links_into, trimmed
from nx_khop.rules.capacity import loads_of
from nx_khop.run.resources import OutOfTime

# The last temperature as a share of the first, and the steps to there.
COOLING = 0.1
STAGES = 100

# The fewest sweeps of a stage.
SWEEPS_TOGETHER = 5


# The fewest sweeps under a degree limit, in which the penalties can find their size.
PENALTY_SWEEPS = 30

# A node's temperature follows the mean cost of its links to this power.
LOCAL_HEAT = 0.7

# Moves exchange whole paths, so it also follows their mean length to this power.
PATH_HEAT = 0.5


# A node's penalty starts at so many times the cost of the links around it; the second
# number is for a tree that keeps the limits. It grows by a factor after each stage in
# which the node is overfull.
FIRST_PENALTY = 0.5
KEEPING_PENALTY = 2.0
RISE = 1.3

# The first penalty for an overload of one capacity, in the costs of a full branch. Each
# run draws one, since a low one merges branches and a high one packs them. All links
# share it, so it rises only by this power of a node's factor.
LOAD_PENALTIES = 1.0, 1.0, 3.0, 10.0
LOAD_RISE = 0.35

# After the last stage, moves go on around the overfull nodes, for at most so many more.
# Their penalties then grow faster, so that the excess wanders until it finds room.
MOST_REPAIRS = 200
REPAIR_RISE = 2.0


class _Run:
    """One run of annealing, from a tree within the limits on hops and length."""

    def __init__(self, state: SearchState, near: Shortlist, tree: Tree) -> None:
        self.state = state
        self.instance = instance = state.instance
        self.start = tree
        self.wiring = wiring_of(instance, tree)
        self.node = self.wiring.node
        self.choices = choices_among(instance, near, state.rng)
        paid = np.r_[tree.paid, instance.prize[instance.customers]]
        paid = paid[(paid > 0) & (paid != instance.big_m)]
        self.typical = float(np.median(paid)) if len(paid) else instance.ceiling
        first = FIRST_PENALTY if self._is_over().any() else KEEPING_PENALTY
        self.node.penalty = first * self._scale()
        if loads := loads_of(instance):
            nodes = loads.most / loads.demand[loads.demand > 0].mean()  # on a full link
            first = state.rng.choice(LOAD_PENALTIES) * (
                nodes * self.typical + tree.paid.max()
            )
            self._set_load_penalty(first)

    def run(self, sweeps: int, heat: float) -> Tree:
        """Return the annealed tree. The first temperature is in typical links."""
        with suppress(OutOfTime):
            stages = min(STAGES, sweeps // SWEEPS_TOGETHER)
            for stage in range(stages):
                self._stage(sweeps // stages, heat * COOLING ** (stage / stages))
            self._stage(min(sweeps // 3, SWEEPS_TOGETHER), 0.0)
            self._repair(min(sweeps, MOST_REPAIRS), COOLING * heat)
        tree = trimmed(self.instance, self.node.parent, self.node.paid) or self.start
        return tree if self.wiring.has_limits else as_links(self.instance, tree)

    def _is_over(self) -> Flags:
        return self.node.room < 0

    def _set_load_penalty(self, penalty: float) -> None:
        self.wiring.move.penalty = min(penalty, AMPLE)

    def _scale(self) -> Floats:
        """Return the size of the link costs at each node, without a centre's big M."""
        node = self.node
        paid = node.paid * (node.parent > self.wiring.uncounted)
        parent = np.maximum(node.parent, ROOT)
        total = sum_by(parent, paid, len(node)) + paid
        count = sum_by(parent, paid > 0, len(node)) + 1
        mean = np.where(total > 0, total / count, self.typical)
        return mean**LOCAL_HEAT * self.typical ** (1 - LOCAL_HEAT)

    def _troubled(self, rise: float) -> Ints:
        """Raise the penalties where a limit is broken, and return the nodes there."""
        node, near = self.node, self.choices.near
        is_over = self._is_over()
        raised = np.where(is_over, rise * node.penalty, node.penalty)
        node.penalty = np.minimum(raised, self.instance.ceiling)
        is_overloaded = (node.load > 1) & (node.parent > self.wiring.uncounted)
        if is_overloaded.any():
            self._set_load_penalty(rise**LOAD_RISE * float(self.wiring.move.penalty[0]))
            above = 1.0 * is_overloaded[node.parent]
            links = links_into(node.parent > ROOT, node.parent, above)
            is_over |= is_overloaded | (sums_from_the_top(links, len(node))[0] > 0)
        nodes = np.flatnonzero(is_over | (is_over[node.parent] & (node.parent >= ROOT)))
        count = np.minimum(near.degree[nodes], PARTNERS)
        nodes = np.r_[nodes, np.unique(near.other[ranges(near.start[nodes], count)])]
        return np.tile(nodes, SWEEPS_TOGETHER)

    def _stage(self, sweeps: int, heat: float) -> None:
        """Sweep over the tree's nodes and the customers, the overfull more often."""
        nodes = np.flatnonzero((self.node.parent != UNUSED) | self.instance.is_customer)
        self._sweep(np.r_[nodes, self._troubled(RISE)[: len(nodes) // 4]], sweeps, heat)

    def _repair(self, stages: int, heat: float) -> None:
        """Move around the overfull nodes at rising penalties, until none is left."""
        for stage in range(stages):
            if not len(nodes := self._troubled(REPAIR_RISE)):
                return
            self._sweep(nodes, SWEEPS_TOGETHER, heat)
            self.node.penalty *= RISE if 2 * stage > stages else 1

    def _sweep(self, nodes: Ints, sweeps: int, heat: float) -> None:
        """Try so many moves at each of some nodes, at one temperature."""
        scale = heat * self._scale()[nodes]
        first = 10**6 // self.instance.size
        for begin, end in self.state.resources.slices(sweeps * len(nodes), first):
            turn = np.arange(begin, end) % len(nodes)
            allowance = scale[turn] * self.state.rng.standard_exponential(end - begin)
            with np.errstate(over="ignore"):  # the dice wrap around
                try_moves(self.wiring, self.choices, nodes[turn], allowance)


def anneal(
    state: SearchState, near: Shortlist, tree: Tree, schedule: tuple[int, float]
) -> Tree:
    """Return an annealed tree. The schedule has the sweeps and the first heat."""
    sweeps, heat = schedule
    if state.instance.constraints:
        sweeps = max(sweeps, PENALTY_SWEEPS)
    heat *= max(tree.link_count / (len(state.instance.terminals) + 1), 1) ** PATH_HEAT
    return _Run(state, near, tree).run(sweeps, heat)
