"""The dynamic program for bounded treewidth (section 5 of the paper).

It runs `bags` over a nice tree decomposition, with the states that suit the instance:
anchors in a closure, depths on edges, and components where no limit binds.
"""

import contextlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from nx_khop.dynamic.anchors import Anchors
from nx_khop.dynamic.bags import ENTRY_SECONDS, Meter, StateSpace, run, table_bytes
from nx_khop.dynamic.closure_states import ClosureStates
from nx_khop.dynamic.component_states import ComponentStates
from nx_khop.dynamic.edge_states import EdgeStates
from nx_khop.dynamic.pruning import Scope
from nx_khop.dynamic.running import Runner, is_hopeless
from nx_khop.dynamic.shape import MOST_WIDTH, Shape
from nx_khop.exceptions import TooLargeError
from nx_khop.model.dominance import is_unlimited
from nx_khop.model.state import SearchState
from nx_khop.model.validity import valid_under
from nx_khop.presolve.closed_forms import settle_star
from nx_khop.run.progress import logger
from nx_khop.run.resources import Resources

# Measured seconds for each value of a vertex: for one step, and for all of its steps.
STEP_SECONDS = 6e-5
VERTEX_SECONDS = 5 * STEP_SECONDS

# Bags of each size from which the tables' sizes are estimated.
SAMPLE = 8


class TreewidthProgram(NamedTuple):
    state: SearchState
    shape: Shape
    space: StateSpace

    def estimate(self) -> tuple[float, float]:
        """Return the bytes and the seconds, from a sample of the bags."""
        assert self.shape.decomposition
        memory, seconds = self._of_bags([max(self.shape.decomposition.bags, key=len)])
        if is_hopeless(memory, seconds, self.state.resources):
            return memory, seconds
        by_size = defaultdict(list)
        for kind, bag, _ in self.shape.steps:
            if kind in ("introduce", "join"):
                by_size[len(bag)].append(bag)
        seconds = STEP_SECONDS * self.space.values * len(self.shape.steps)
        for size in sorted(by_size, reverse=True):
            most, more = self._of_bags(by_size[size])
            memory = max(memory, most)
            seconds += more
            if is_hopeless(memory, seconds, self.state.resources):
                break
        return memory, seconds

    def _of_bags(self, bags: list[frozenset[int]]) -> tuple[float, float]:
        """Return the bytes of some bags' largest table, and the seconds of all."""
        meter = Meter(Resources(self.state.resources.remaining, None))
        entries = len(bags[0]) * self.space.values
        stride = max(1, len(bags) // SAMPLE)
        sample = bags[stride // 2 :: stride]
        rows = np.minimum([self.space.count(sorted(b), meter) for b in sample], 1e200)
        seconds = ENTRY_SECONDS * len(bags) * rows.mean() * (entries + 2)
        return table_bytes(rows.max(), entries), seconds

    def run(self) -> None:
        value, states = run(self.shape.steps, self.space, Meter(self.state.resources))
        self.space.settle(np.array([states[v] for v in range(len(states))]), value)


def treewidth_runner(state: SearchState, shape: Shape) -> Runner:
    def build(scope: Scope) -> TreewidthProgram:
        space: StateSpace
        if state.instance.closure:
            space = ClosureStates(Anchors(state, shape.covered_graph, scope))
        else:
            space = EdgeStates(state, scope.possible)
        return TreewidthProgram(state, shape, space)

    return Runner(state, "treewidth", build)


@valid_under(closure="", edges="hop_limits")
def solve_treewidth(state: SearchState, shape: Shape) -> bool:
    """Solve a narrow graph, and return whether the LP had to prune the tables."""
    instance = state.instance
    if instance.closure and not instance.links.symmetric:
        raise shape.misfit("treewidth", "an undirected graph")
    if settle_star(state):
        return False
    if (decomposition := shape.decomposition) is None:
        raise TooLargeError(
            f"method='treewidth' found no decomposition of width {MOST_WIDTH} or less; "
            f"a wider bag needs over 2**{MOST_WIDTH} rows, so use method='auto'"
        )
    logger.info("the decomposition has width %d", decomposition.width)
    if is_unlimited(instance) and instance.links.symmetric and not instance.closure:
        program = TreewidthProgram(state, shape, ComponentStates(state))
        with contextlib.suppress(TooLargeError):  # the LP may still prune the depths
            state.resources.require("method='treewidth'", *program.estimate())
            program.run()
            return False
    return treewidth_runner(state, shape).run()
