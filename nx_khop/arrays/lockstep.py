"""Two threads inside one kernel, which go through its phases together.

Each phase has two parts that write to no common place. Either thread may take either
part, and one thread alone takes both, so the result does not depend on the threads.
A phase is too short for a wait in Python, so they meet through atomic counters.
"""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import config, types
from numba.core import cgutils

from nx_khop.arrays.compiled import Ints, helper, intrinsic
from nx_khop.arrays.threads import Span, Task

PARTS = 2
NO_PART = -1

# The counters lie this far apart, so that each has a cache line to itself. Those of
# the parts say which phase is next, and the last one counts the finished parts.
SPACING = 16
FINISHED = PARTS * SPACING

# Looks at the counters after which a thread sleeps for so many seconds. The other may
# have lost its core, and spinning on would keep that from it.
MOST_LOOKS = 200_000
NAP = 5e-5


class Turn(NamedTuple):
    """What one thread needs to find its work."""

    counters: Ints  # shared by the threads
    own: int  # the part that it prefers, whose data are in its cache
    end: int  # the phase before which it stops


def _place(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return cgutils.gep_inbounds(builder, array.data, values[1])


@intrinsic
def _read(_: Any, array: Any, at: Any) -> Any:
    """A counter, and with it all that its last writer had stored."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _place(context, builder, signature, values)
        return builder.load_atomic(place, "acquire", 8)

    return types.int64(array, types.int64), emit


@intrinsic
def _advance(_: Any, array: Any, at: Any, old: Any) -> Any:
    """Add 1 to a counter if it still is `old`, and say whether it was."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _place(context, builder, signature, values)
        new = builder.add(values[2], values[2].type(1))
        swap = builder.cmpxchg(place, values[2], new, "seq_cst", "seq_cst")
        return builder.extract_value(swap, 1)

    return types.boolean(array, types.int64, types.int64), emit


if config.DISABLE_JIT:  # type: ignore[attr-defined]
    _read = np.take

    def _advance(array: Ints, at: int, old: int) -> bool:
        array[at] = old + 1  # without the compiler there is one thread
        return True


@helper
def claim(turn: Turn) -> tuple[int, int]:
    """A phase and a part of it for this thread, or NO_PART if it should return."""
    for _ in range(MOST_LOOKS):
        phase = _read(turn.counters, FINISHED) // PARTS
        if phase >= turn.end:
            break
        for i in range(PARTS):
            part = (turn.own + i) % PARTS
            free = _read(turn.counters, part * SPACING) == phase
            if free and _advance(turn.counters, part * SPACING, phase):
                return phase, part
    return 0, NO_PART


@helper
def finish(turn: Turn) -> None:
    """Report the part that was claimed as done."""
    while not _advance(turn.counters, FINISHED, _read(turn.counters, FINISHED)):
        pass


def in_lockstep(
    work: Callable[[Turn], None], phases: Iterable[Span], shared: bool
) -> None:
    """Run a kernel that claims and finishes parts, over spans of phases from 0 on."""
    counters = np.zeros(FINISHED + 1, np.int64)

    def take_part(own: int, end: int) -> None:
        work(Turn(counters, own, end))
        while counters[FINISHED] < PARTS * end:
            time.sleep(NAP)
            work(Turn(counters, own, end))

    shared = shared and not config.DISABLE_JIT  # type: ignore[attr-defined]
    for _, end in phases:
        other = Task(partial(take_part, 1, end)) if shared else None
        take_part(0, end)
        if other and other.has_thread:
            other.result()
