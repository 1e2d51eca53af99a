"""Solve the LP of a deep graph by sweeps, as in Sinkhorn's algorithm.

A step of `primal_dual` carries news over one arc, so a deep graph takes thousands. A
sweep carries it through all layers, if the arcs form no cycle.

Split each arc's cost into a *share* for each terminal. The dual of the LP asks for the
shares at which the terminals' distances from the root sum to the most. Here a distance
is the soft minimum of all paths at some *temperature*, which spreads the terminal's
flow over those that are nearly shortest. Sweeps go up and down in turn. They give each
arc the shares at which its largest flows are equal, and pass the distances on. The
temperature falls meanwhile, and Nesterov's momentum makes the distances follow.

A last sweep takes plain minima, so its distances are feasible potentials. Nothing here
needs to be exact, since `potentials.price` computes the bound from those.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import ranges
from nx_khop.arrays.compiled import Floats, Ints, kernel
from nx_khop.arrays.indexing import greatest_by, infinities
from nx_khop.arrays.lanes import (
    LANES,
    blocks,
    exceeds,
    largest,
    load,
    maximum,
    minimum,
    store,
    total,
    zeros,
)
from nx_khop.lp.flows import NO_FLOWS, Flows, grown_moats
from nx_khop.lp.potentials import Potentials, sweep_paths
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.run.resources import Resources

# The first temperature is HEAT times the gap for each terminal and layer. It falls like
# (YOUTH + age) ** -COOLING. Quicker cooling freezes the shares short of the optimum.
HEAT = 8.0
COOLING = 4
YOUTH = 55

# The share of dual ascent's potentials that the sweeps start from. All of them would
# leave no slack, and the sweeps would take long to undo their early choices.
KEPT = 0.5

# The share of the temperature at which a soft minimum counts as a plain one.
COLD = 1e-4

# The pairs of sweeps in a round, which is even as two arrays take turns, and in all.
SWEEPS = 8
MOST_AGE = 200

# A use below this is noise.
IDLE = 1e-3

# What an entry takes, in bytes, and the fewest flows that repay the compiler.
SWEPT_BYTES = 200
LEAST_FLOWS = 50_000

# Stands for an infinite distance, of which a difference would be no number.
NEVER = -1e30

# So many temperatures apart, the soft maximum of two numbers is the larger one.
SPREAD = 6.93


class Sweep(NamedTuple):
    """The arcs in the order of a sweep."""

    source: Ints  # (arcs,) the first entry that each reads
    target: Ints  # (arcs,) and the first that it writes
    width: Ints  # (arcs,) how many
    cost: Floats  # (arcs,)
    level: Floats  # (arcs,) its use is exp(-level / temperature)


@kernel
def _sweep(
    arcs: Sweep, own: Floats, other: Floats, temperature: float, way: int
) -> None:
    """Pass one side's distances along the arcs, in their order or against it.

    Distances stand negated, and those to a terminal count from its dual value. The two
    sides at an arc's ends, less the share, then sum to temperature x log(flow).

    Newton's method finds the level at which an arc's shares sum to its cost. A
    polynomial takes the place of the logarithm and the exponentials of the soft
    maximum.
    """
    for i in range(len(arcs.cost)):
        a = i if way > 0 else ~i
        u, v, cost = arcs.source[a], arcs.target[a], arcs.cost[a]
        for _ in range(10):
            count = mass = zeros(own)
            most = count + NEVER
            for j in range(arcs.width[a]):
                share = load(own, u + j) + load(other, v + j) + arcs.level[a]
                count = count + exceeds(share, 0.0)
                mass = mass + maximum(share, 0.0)
                most = maximum(most, share)
            step = (cost - total(mass)) / max(total(count), 1e-9)
            step = min(step, cost - largest(most))
            arcs.level[a] += step
            if abs(step) < temperature / 3:
                break
        for j in range(arcs.width[a]):
            new = minimum(load(own, u + j), -arcs.level[a] - load(other, v + j))
            old = load(own, v + j)
            most = maximum(new, old)
            near = maximum(
                1.0 + (minimum(new, old) - most) * (1 / SPREAD / temperature), 0.0
            )
            square = near * near
            store(
                own, v + j, most + square * square * near * (SPREAD / 10 * temperature)
            )


class Smoothing:
    """The distances of all terminals, from the root and to themselves.

    A node has an entry for each block from the first to the last that it reaches.
    """

    def __init__(
        self, graph: LayeredGraph, old: Potentials, first: Ints, width: Ints, gap: float
    ) -> None:
        self.width = width
        self.start = np.r_[1, 1 + np.cumsum(width)]
        self.offset = self.start[:-1] - first  # of each node's entry for a block
        self.block = np.r_[0, ranges(first, width)]
        self.values = [blocks(len(self.block), np.zeros, np.float32) for _ in range(3)]
        node = old.nodes()
        entry = self.offset[node] + old.block
        stays = (self.start[node] <= entry) & (entry < self.start[node + 1])
        self.values[0][entry[stays]] = -KEPT * old.value[stays]
        self.dual_value = KEPT * old.dual_value
        self.temperature = HEAT * gap / graph.terminal_count / graph.depth[-1]
        self.age = 0

    def is_in_use(self, graph: LayeredGraph) -> bool:
        """Return whether they are young, and the arcs left still need most entries."""
        flows = self.width[graph.arcs.head].sum()
        return self.age < MOST_AGE and flows > len(self.block) / 2

    def run(
        self, graph: LayeredGraph, resources: Resources
    ) -> tuple[Potentials, Flows]:
        """Sweep for a round, and return the potentials and the use of the arcs."""
        tail, head, cost = graph.arcs
        target = self.start[head]
        source = target + self.offset[tail] - self.offset[head]
        down = Sweep(source, target, self.width[head], cost, 0 * cost)
        up = Sweep(target, source, *down[2:])
        copies = np.flatnonzero(graph.owner != NOBODY)
        owner = graph.owner[copies]
        lanes = self.offset[copies] + owner // LANES, owner % LANES
        fore, before, back = self.values

        def sweep_up(temperature: float) -> None:
            resources.check()
            back[:] = NEVER
            back[lanes] = self.dual_value[owner]
            _sweep(up, back, fore, temperature, -1)

        for _ in range(SWEEPS):
            self.temperature *= 1 - COOLING / (YOUTH + self.age)
            sweep_up(self.temperature)
            fore[:] = NEVER
            fore[: self.start[1]] = 0
            _sweep(down, fore, back, self.temperature, 1)
            before -= fore
            before *= -self.age / (self.age + 3)
            before += fore
            fore, before = before, fore
            self.age += 1
            soft = -infinities(len(self.dual_value))
            np.logaddexp.at(soft, owner, fore[lanes] / self.temperature)
            self.dual_value = -self.temperature * soft
        use = np.exp(-np.maximum(down.level / self.temperature, 0))
        used = np.flatnonzero(use > IDLE)

        sweep_up(self.temperature * COLD)
        back -= back.take(self.block + 1, axis=0)  # the root's entries come first
        np.maximum(back, 0, out=back)
        dual_value = greatest_by(owner, back[lanes], len(soft))
        back[lanes] = dual_value[owner]
        potentials = Potentials(dual_value, self.start, self.block, back)
        flows = Flows(used, use[used], 0 * used, 0 * used, *NO_FLOWS[4:])
        return grown_moats(graph, potentials, NO_FLOWS), flows


def smoothing_for(
    graph: LayeredGraph, old: Potentials, working: int, gap: float, memory: float
) -> Smoothing | None:
    """Return the sweeps of a graph, if they are quicker than steps on so many arcs.

    They pass about a hundred times over all flows. The steps pass about as often for
    each layer, but only over the arcs of the working set.
    """
    if not graph.leads_down:
        return None
    block = graph.owner // LANES
    first, last = ends = np.where(block < 0, len(block), [block, -block]) * 1.0
    for end in ends:
        sweep_paths(graph.arcs._replace(cost=0 * graph.arcs.cost), 0 * end, end)
    width = np.maximum(1 - last - first, 0).astype(int)
    is_quicker = LEAST_FLOWS < width[graph.arcs.head].sum() < working * graph.depth[-1]
    if is_quicker and SWEPT_BYTES * width.sum() < memory:
        return Smoothing(graph, old, first.astype(int), width, gap)
    return None
