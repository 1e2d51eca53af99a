"""The exact methods that fit an instance, each with a guess at its time."""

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
    needs_no_depths,
    plain_program,
    solve_treewidth,
    treewidth_runner,
)
from nx_khop.exceptions import TooLargeError
from nx_khop.model.exchange_arguments import is_unlimited, layer_count
from nx_khop.model.instance import Instance
from nx_khop.model.record import Record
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

# Beyond these, the tables of a closure never pay: the width, and the width times k.
NARROW = 4
MOST_AXES = 9

# Likewise the width where no limit binds.
PLAIN_WIDTH = 8


def general_seconds(instance: Instance) -> float:
    """A guess at the time of branch and bound, fitted to measured runs."""
    size = math.sqrt(instance.links.pairs)
    count = len(instance.terminals)
    k = layer_count(instance)
    arcs = len(instance.links.arcs.cost)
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
    seconds: float
    method: str
    run: Callable[[], object]  # of a program

    def __str__(self) -> str:
        return f"{self.method} {self.seconds:.2g} s"


class Estimates:
    """Lists the options that could be the quickest, and spends little on the others."""

    def __init__(self, record: Record, shape: Shape) -> None:
        self.record = record
        self.shape = shape
        general = general_seconds(record.instance)
        self.options = [Option(general, "branch_and_bound", lambda: None)]
        if solve_dreyfus_wagner.holds(record.instance):
            memory, seconds = dreyfus_wagner_estimate(record.instance)
            run = partial(solve_dreyfus_wagner, record, shape)
            self._add(memory, Option(seconds, "dreyfus_wagner", run))
        with contextlib.suppress(OutOfTime, TooLargeError):
            if not self._add_for_a_tree():
                self._add_for_a_narrow_graph()

    @property
    def best(self) -> Option:
        return min(self.options, key=lambda option: option.seconds)

    def _is_promising(self, seconds: float) -> bool:
        return seconds < min(
            self.best.seconds, MOST_SHARE * self.record.resources.remaining
        )

    def _add(self, memory: float, option: Option) -> None:
        if memory <= self.record.resources.memory and self._is_promising(
            option.seconds
        ):
            self.options.append(option)

    def _add_program(
        self, method: str, build: Callable[[Record, Shape], Runner]
    ) -> None:
        record = self.record
        with record.within(SAMPLING_SHARE):
            runner = build(record, self.shape)
        self._add(runner.memory, Option(runner.seconds, method, runner.run_alone))

    def _add_for_a_tree(self) -> bool:
        """Say whether the metric was found to be that of a tree."""
        record = self.record
        shape = self.shape
        instance = record.instance
        size = instance.size + len(instance.links.arcs.cost)
        look = LOOK_SECONDS[0] + LOOK_SECONDS[1] * size
        takes_rules = solve_path.holds(instance) and solve_tree.holds(instance)
        if not (takes_rules and self._is_promising(look / LOOK_SHARE) and shape.tree):
            return False
        least = AXIS_SECONDS * instance.size * instance.k
        if fits(instance, shape.subtree):
            method = "tree" if shape.line is None else "path"
            self._add(0, Option(look, method, partial(shape.settles, record)))
        elif shape.line is not None:
            memory, seconds = path_estimate(instance, shape)
            run = partial(solve_path, record, shape)
            self._add(memory, Option(seconds, "path", run))
        elif instance.k <= MOST_AXES and self._is_promising(least):
            self._add_program("tree", tree_runner)
        return True

    def _add_for_a_narrow_graph(self) -> None:
        instance = self.record.instance
        if not solve_treewidth.holds(instance):
            return
        values = instance.k - 1 if instance.closure else 1
        width = min(NARROW, MOST_AXES // instance.k) if instance.closure else math.inf
        if instance.closure and (width < 2 or not instance.links.symmetric):
            return
        look = VERTEX_SECONDS * values * instance.size
        width = PLAIN_WIDTH if needs_no_depths(instance) else width
        if not (self._is_promising(look / LOOK_SHARE) and self.shape.is_narrow(width)):
            return
        if program := plain_program(self.record, self.shape):
            memory, seconds = program.estimate()
            self._add(memory, Option(seconds, "treewidth", program.run))
        else:
            self._add_program("treewidth", treewidth_runner)
