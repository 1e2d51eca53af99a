"""Work that threads share, with a result that does not depend on them."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from itertools import pairwise
from typing import TypeVar

import numba

Result = TypeVar("Result")
Span = tuple[int, int]

# Cuts ``range(total)`` into spans, given the first one's size; it may stop the work.
Slices = Callable[[int, int], Iterable[Span]]

# More threads are not used: the work is bound by memory, and sweeps run side by side.
MOST_THREADS = 2

# Parts for each thread, so that one slow part leaves no thread idle for long.
PARTS = 6


def thread_count() -> int:
    """As NUMBA_NUM_THREADS and numba.set_num_threads allow.

    Asking Numba would start its own threads, after which a process may not fork.
    """
    if getattr(sys.modules.get("numba.np.ufunc.parallel"), "_is_initialized", False):
        return min(MOST_THREADS, numba.get_num_threads())
    return min(MOST_THREADS, numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def shared_out(
    job: Callable[[Iterable[Span]], Result], total: int, first: int, slices: Slices
) -> list[Result]:
    """Run a job on the spans of each part of ``range(total)``; the parts are in order.

    A span of `first` items takes a moment at most.
    """
    threads = thread_count()
    count = min(PARTS * threads, total // max(2 * first, 1))
    if threads == 1 or count < 2:
        return [job(slices(total, first))]
    stopped = False

    def spans(begin: int, end: int) -> Iterator[Span]:
        for low, high in slices(end - begin, first):
            if not stopped:
                yield begin + low, begin + high

    ends = [total * part // count for part in range(count + 1)]
    with ThreadPoolExecutor(threads) as pool:
        try:
            jobs = [
                pool.submit(copy_context().run, job, spans(begin, end))
                for begin, end in pairwise(ends)
            ]
            return [each.result() for each in jobs]
        finally:
            stopped = True
