"""Estimate the running time of each exact method, so that "auto" can pick one.

The estimates are fitted to measured runs, and only steer the choice: a wrong one costs
time, never correctness. To find out whether a graph is a path, a tree or of small
treewidth takes time itself, so each is tested only if that is cheap beside the best
estimate so far.
"""

import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nx_khop.dynamic.dreyfus_wagner import dreyfus_wagner_estimate, solve_dreyfus_wagner
from nx_khop.dynamic.path import path_estimate, solve_path
from nx_khop.dynamic.running import Runner
from nx_khop.dynamic.shape import Shape
from nx_khop.dynamic.tree import AXIS_SECONDS, solve_tree, tree_runner
from nx_khop.dynamic.treewidth import (
    VERTEX_SECONDS,
    solve_treewidth,
    treewidth_runner,
)
from nx_khop.exceptions import TooLargeError
from nx_khop.model.dominance import is_unlimited, layer_count
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState
from nx_khop.model.tree import fits
from nx_khop.run.resources import OutOfTime

# A program is all or nothing, so its estimate must be within this share of the time.
MOST_SHARE = 0.75

# Measured seconds to look for a path or a tree, for a call and for each node and arc.
# A shape is looked for only if that takes a small share of the best estimate so far.
LOOK_SECONDS = 3e-4, 2e-7
LOOK_SHARE = 0.3

# The share of the time left in which a program's radii and estimate must be ready.
SAMPLING_SHARE = 0.15

# In a closure the treewidth program never pays beyond this width, nor beyond this
# product of the width and k.
NARROW = 4
MOST_AXES = 9


def general_seconds(instance: Instance) -> float:
    """Return a guess at the seconds that branch and bound would take."""
    size = math.sqrt(instance.links.pairs)
    count = len(instance.terminals)
    k = layer_count(instance)
    arcs = instance.links.arcs.number
    if is_unlimited(instance):
        return 1e-3 + 3e-6 * arcs * min(math.sqrt(count), 4)
    if not instance.closure:
        least, greatest = instance.depth_window
        copies = float(np.clip(greatest - least + 1, 0, k).mean())
        return 1e-3 + 1.5e-7 * min(arcs, 8 * size) * copies * (count + 10)
    if not instance.links.listable:
        return math.inf
    return 2e-3 + size * k * (1e-6 * count + 1e-7 * size) * (1 + size / 1000)


class Option(NamedTuple):
    """A method that fits the instance, with its estimated seconds."""

    seconds: float
    method: str
    run: Callable[[], object]  # of a program

    def __str__(self) -> str:
        return f"{self.method} {self.seconds:.2g} s"


class Estimates:
    """The methods that could be the quickest for one instance."""

    def __init__(self, state: SearchState, shape: Shape) -> None:
        self.state = state
        self.shape = shape
        general = general_seconds(state.instance)
        self.options = [Option(general, "branch_and_bound", lambda: None)]
        if solve_dreyfus_wagner.holds(state.instance):
            memory, seconds = dreyfus_wagner_estimate(state.instance)
            run = partial(solve_dreyfus_wagner, state, shape)
            self._add(memory, Option(seconds, "dreyfus_wagner", run))
        with contextlib.suppress(OutOfTime, TooLargeError):
            if not self._add_for_a_tree():
                self._add_for_a_narrow_graph()

    @property
    def best(self) -> Option:
        return min(self.options, key=lambda option: option.seconds)

    def _is_promising(self, seconds: float) -> bool:
        return seconds < min(
            self.best.seconds, MOST_SHARE * self.state.resources.remaining
        )

    def _add(self, memory: float, option: Option) -> None:
        if memory <= self.state.resources.memory and self._is_promising(option.seconds):
            self.options.append(option)

    def _add_program(
        self, method: str, build: Callable[[SearchState, Shape], Runner]
    ) -> None:
        state = self.state
        with state.within(SAMPLING_SHARE):
            runner = build(state, self.shape)
        self._add(runner.memory, Option(runner.seconds, method, runner.run_alone))

    def _add_for_a_tree(self) -> bool:
        """Add the path or tree program; return whether the metric is a tree's."""
        state = self.state
        shape = self.shape
        instance = state.instance
        size = instance.size + instance.links.arcs.number
        look = LOOK_SECONDS[0] + LOOK_SECONDS[1] * size
        takes_rules = solve_path.holds(instance) and solve_tree.holds(instance)
        if not (takes_rules and self._is_promising(look / LOOK_SHARE) and shape.tree):
            return False
        least = AXIS_SECONDS * instance.size * instance.k
        if fits(instance, shape.subtree):
            method = "tree" if shape.line is None else "path"
            self._add(0, Option(look, method, partial(shape.settles, state)))
        elif shape.line is not None:
            memory, seconds = path_estimate(instance, shape)
            run = partial(solve_path, state, shape)
            self._add(memory, Option(seconds, "path", run))
        elif instance.k <= MOST_AXES and self._is_promising(least):
            self._add_program("tree", tree_runner)
        return True

    def _add_for_a_narrow_graph(self) -> None:
        """Add the treewidth program, if the graph is narrow enough for it to pay."""
        instance = self.state.instance
        if is_unlimited(instance) or not solve_treewidth.holds(instance):
            return
        values = instance.k - 1 if instance.closure else 1
        width = min(NARROW, MOST_AXES // instance.k) if instance.closure else math.inf
        if instance.closure and (width < 2 or not instance.links.symmetric):
            return
        look = VERTEX_SECONDS * values * instance.size
        if self._is_promising(look / LOOK_SHARE) and self.shape.is_narrow(width):
            self._add_program("treewidth", treewidth_runner)
