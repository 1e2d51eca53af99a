"""The open list of a best-first branch and bound.

It is a heap of subproblems by their lower bounds, and counts the memory that they hold.
"""

import heapq
import math
from typing import Generic, TypeVar

Branch = TypeVar("Branch")


class OpenList(Generic[Branch]):
    """The subproblems that wait, of which the one with the least bound comes first."""

    def __init__(self) -> None:
        """Start empty. Of equal bounds the newest comes first."""
        self._heap: list[tuple[float, int, int, Branch]] = []

        self._pushed = 0
        self.memory = 0  # the bytes of those that wait

    def __bool__(self) -> bool:
        return bool(self._heap)

    @property
    def bound(self) -> float:
        """The least bound of the subproblems that wait."""
        return self._heap[0][0] if self._heap else math.inf

    def push(self, branch: Branch, bound: float, memory: int) -> None:
        heapq.heappush(self._heap, (bound, -self._pushed, memory, branch))
        self._pushed += 1
        self.memory += memory

    def pop(self) -> Branch:
        _, _, memory, branch = heapq.heappop(self._heap)
        self.memory -= memory
        return branch
