"""The time and the memory that one call may take.

Long work asks `check` or runs in `slices`, either of which raises `OutOfTime`. A large
allocation asks `require` first.
"""

import math
from collections.abc import Iterator

from nx_khop.exceptions import TooLargeError
from nx_khop.run.clock import current_clock

DEFAULT_MEMORY_LIMIT = 2 * 2**30

# Seconds a slice of work aims at: shorter answers Ctrl-C sooner, longer costs less.
SLICE_SECONDS = 0.05

# The most that a slice may be of the first. After many quick items come slow ones.
MOST_GROWTH = 32

# The greatest share of the time that is held back for the work after a search.
MOST_HELD_BACK = 0.3


class OutOfTime(Exception):
    """The time is up. It unwinds a method, and never reaches the user."""


class Resources:
    """A deadline, counted from construction, and a limit in bytes. None is no limit."""

    def __init__(
        self, seconds: float | None = None, memory: float | None = DEFAULT_MEMORY_LIMIT
    ) -> None:
        self.memory = math.inf if memory is None else memory
        self._clock = current_clock()
        self._deadline = self._clock.now() + (math.inf if seconds is None else seconds)

    @property
    def remaining(self) -> float:
        if self._clock.is_interrupted:
            return -math.inf
        return self._deadline - self._clock.now()

    def share(self, fraction: float) -> "Resources":
        """Return resources with a fraction of the time that is left."""
        return Resources(fraction * self.remaining, self.memory)

    def less(self, seconds: float) -> "Resources":
        """Return resources that end so much sooner, but keep most of the time."""
        left = self.remaining
        return Resources(max(left - seconds, (1 - MOST_HELD_BACK) * left), self.memory)

    def cancel(self) -> None:
        self._deadline = -math.inf

    def check(self) -> None:
        if self.remaining <= 0:
            raise OutOfTime

    def slices(self, total: int, first: int = 16) -> Iterator[tuple[int, int]]:
        """Cut ``range(total)`` into slices of a moment each, checking the clock.

        Any `first` items take a moment at worst. The cuts depend on the machine, so the
        work's result must not depend on them.
        """
        begin = 0
        size = max(1, first)
        most = MOST_GROWTH * size
        while begin < total:
            self.check()
            began = self._clock.now()
            end = min(total, begin + size)
            yield begin, end
            growth = SLICE_SECONDS / max(self._clock.now() - began, 1e-9)
            begin = end
            size = min(max(1, int(size * min(growth, 8))), most)

    def require(self, what: str, memory: float, seconds: float = 0.0) -> None:
        """Refuse work whose estimate exceeds a limit, before any of it is done."""
        if memory > self.memory:
            raise TooLargeError(
                f"{what} needs about {memory / 2**30:.3g} GiB, above the memory limit "
                f"of {self.memory / 2**30:.3g} GiB; raise memory_limit or ask for less"
            )
        if seconds > max(self.remaining, 0):
            raise TooLargeError(
                f"{what} needs about {seconds:.3g} s, but the time limit leaves "
                f"{max(self.remaining, 0):.3g} s; raise time_limit or ask for less"
            )
