"""The clock of one call, which does not count its waits for the compiler.

A first call compiles for longer than many time limits, and should still get its whole
limit to search.
"""

import threading
from contextvars import ContextVar
from time import perf_counter

from numba.core import event


class Clock:
    """A clock that stands still while a thread of its call compiles a kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waits = 0
        self._stopped_at = 0.0
        self._lost = 0.0
        self.is_interrupted = False

    def stop(self) -> None:
        with self._lock:
            if not self._waits:
                self._stopped_at = perf_counter()
            self._waits += 1

    def resume(self) -> None:
        with self._lock:
            if self._waits == 1:
                self._lost += perf_counter() - self._stopped_at
            self._waits -= 1

    def now(self) -> float:
        with self._lock:
            time_of_day = self._stopped_at if self._waits else perf_counter()
            return time_of_day - self._lost


# Ctrl-C may strike between a stop and its resumption, so no clock serves two calls.
CLOCK_OF_CALL: ContextVar[Clock | None] = ContextVar("clock", default=None)


def current_clock() -> Clock:
    return CLOCK_OF_CALL.get() or Clock()


class _CompilerWaits(event.Listener):
    """Stop the clock of the thread that waits for Numba's compiler."""

    def on_start(self, _: event.Event) -> None:
        if clock := CLOCK_OF_CALL.get():
            clock.stop()

    def on_end(self, _: event.Event) -> None:
        if clock := CLOCK_OF_CALL.get():
            clock.resume()


event.register("numba:compiler_lock", _CompilerWaits())
