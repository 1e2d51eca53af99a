"""Run a dynamic program alone if it would finish, and else after pruning by the LP.

A program yields nothing until it ends, so its time and memory are estimated first.
Tables that stay hopeless are refused soon, with a TooLargeError.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Protocol

from nx_khop.dynamic.pruning import (
    AuxiliarySolve,
    Scope,
    can_prune,
    has_slow_radii,
    narrowest_scope,
    pruned_scopes,
    whole_scope,
)
from nx_khop.exceptions import TooLargeError
from nx_khop.heuristics.starts import first_tree
from nx_khop.model.state import SearchState
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime, Resources

# A program runs alone if its estimate is within this share of the time left, which
# leaves room for a slow machine. Without a limit, so many seconds count as left.
ALONE = 0.4
UNLIMITED_SECONDS = 60.0

# If the estimate was wrong, that run ends at this share, and pruning has the rest.
TRIAL = 0.85

# The share of the time left that pruning may take.
PRUNING = 0.7

# After so many work units of pruning, tables that exceed a limit by this factor
# are given up, so that a hopeless call is refused soon.
HOPEFUL_SECONDS = 2.0
HOPELESS = 100


# In a closure an estimate is from a sample, and refuses only what exceeds a limit by
# this factor. With edges it counts states that no tree reaches, and refuses only what
# is hopeless. The limits themselves are checked as the program runs.
LEEWAY = 4

# Bytes for each node and depth, before any table is made.
DEPTH_BYTES = 16


class Program(Protocol):
    def estimate(self) -> tuple[float, float]:
        """Return the bytes and the seconds that the program would take."""

    def run(self) -> None:
        """Solve, and update the search state with the optimum."""


def is_hopeless(memory: float, seconds: float, resources: Resources) -> bool:
    return (
        memory > HOPELESS * resources.memory or seconds > HOPELESS * resources.remaining
    )


class Runner:
    """One program on one search state, with its present scope and estimate."""

    def __init__(
        self, state: SearchState, method: str, build: Callable[[Scope], Program]
    ) -> None:
        self.state = state
        self._name = f"method={method!r}"
        self._build = build
        instance = state.instance
        state.resources.require(self._name, DEPTH_BYTES * instance.size * instance.k)
        if has_slow_radii(instance):
            self._narrow(narrowest_scope(instance, state.resources))
            if self._is_hopeless():
                state.resources.require(self._name, self.memory, self.seconds)
        self._narrow(whole_scope(instance, state.resources))

    def _narrow(self, scope: Scope) -> None:
        self._program = self._build(scope)
        self.memory, self.seconds = self._program.estimate()

    def _is_hopeless(self) -> bool:
        return is_hopeless(self.memory, self.seconds, self.state.resources)

    def _is_within(self, memory_factor: float, seconds: float) -> bool:
        memory = memory_factor * self.state.resources.memory
        return self.memory <= memory and self.seconds <= seconds

    def run(self, patience: float = math.inf) -> bool:
        """Solve, and return whether the LP had to prune the tables.

        The program runs alone if that would finish, and take at most `patience`
        seconds.
        """
        left = self.state.resources.remaining
        seconds = ALONE * (left if left < math.inf else UNLIMITED_SECONDS)
        if self._is_within(1, min(seconds, patience)):
            with (
                contextlib.suppress(OutOfTime, TooLargeError),
                self.state.within(TRIAL),
            ):
                self.run_alone()
                return False
        if not can_prune(self.state.instance, self.state.resources):
            self._run_if_it_fits()
            return False
        logger.info(
            "pruning tables of %.3g s and %.3g bytes", self.seconds, self.memory
        )
        auxiliary = AuxiliarySolve(
            self.state.instance, self.state.resources.share(PRUNING), self.state.rng
        )
        first_tree(auxiliary)
        try:
            with contextlib.suppress(OutOfTime):
                self._prune(auxiliary)
            self._run_if_it_fits()
        except BaseException:  # on Ctrl-C too, what the LP has found is the best
            self.state.settle(auxiliary.tree, auxiliary.bound)
            raise
        return True

    def run_alone(self) -> None:
        self._program.run()

    def _run_if_it_fits(self) -> None:
        resources = self.state.resources
        leeway = LEEWAY if self.state.instance.closure else HOPELESS
        if not self._is_within(leeway, leeway * resources.remaining):
            resources.require(self._name, self.memory, self.seconds)
        self._program.run()

    def _prune(self, auxiliary: SearchState) -> None:
        """Narrow the scope until the tables take no longer than the LP has taken."""
        for scope, spent in pruned_scopes(auxiliary, self._patience):
            self._narrow(scope)
            logger.debug("after %.3g s, the tables take %.3g s", spent, self.seconds)
            if self._is_within(1 / LEEWAY, spent):
                return

    def _patience(self) -> float:
        """Return the work units that pruning may take; few for hopeless tables."""
        return HOPEFUL_SECONDS if self._is_hopeless() else math.inf
