"""Share work between two threads, with a result that does not depend on them.

Kernels release the GIL, so plain threads suffice. Numba's own setting limits their
number.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from threading import Thread
from typing import Any, Generic, TypeVar

import numba

Result = TypeVar("Result")
Span = tuple[int, int]

# Cuts ``range(total)`` into spans, given the first one's size; it may stop the work.
Slices = Callable[[int, int], Iterable[Span]]

# More threads are not used: the work is bound by memory, and sweeps run side by side.
MOST_THREADS = 2

# Seconds for which a wait is deaf to Ctrl-C, where the signal does not end it.
LONGEST_WAIT = 0.1


# A worker sets this to what its caller may use.
ALLOWED_THREADS: ContextVar[int] = ContextVar("threads", default=MOST_THREADS)


def thread_count() -> int:
    """Return the threads that NUMBA_NUM_THREADS and numba.set_num_threads allow.

    Asking Numba would start its own threads, after which a process may not fork.
    """
    try:
        numba.threading_layer()
    except ValueError:  # they have not started
        return min(ALLOWED_THREADS.get(), numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return min(ALLOWED_THREADS.get(), numba.get_num_threads())


@contextmanager
def setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Set a variable within the block, also for the tasks that start in it."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


class Task(Generic[Result]):
    """A job that starts on a second thread, or else runs when its result is asked for.

    The executors of `concurrent.futures` take no work once the main thread has ended.
    """

    def __init__(self, job: Callable[[], Result]) -> None:
        self._job = job
        self._future: Future[Result] = Future()
        self.has_thread = thread_count() > 1
        if self.has_thread:
            try:
                Thread(target=copy_context().run, args=(self._run,)).start()
            except RuntimeError:  # the system or the interpreter allows no more
                self.has_thread = False

    def _run(self) -> None:
        try:
            self._future.set_result(self._job())
        except BaseException as error:
            self._future.set_exception(error)

    def wait(self) -> None:
        """Wait until the job's thread is done, if it has one."""
        while self.has_thread and not self._future.done():
            wait([self._future], LONGEST_WAIT)

    def result(self) -> Result:
        if not self.has_thread:
            return self._job()
        self.wait()
        return self._future.result()


def in_halves(
    job: Callable[[Iterable[Span]], Result], total: int, first: int, slices: Slices
) -> list[Result]:
    """Run a job on the spans of each half of ``range(total)``, side by side.

    A span of `first` items takes a moment at most.
    """
    if total < 4 * max(first, 1):
        return [job(slices(total, first))]
    half = total // 2
    upper = ((half + begin, half + end) for begin, end in slices(total - half, first))
    other = Task(partial(job, upper))
    try:
        return [job(slices(half, first)), other.result()]
    finally:
        other.wait()
