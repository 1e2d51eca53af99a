"""Put Ctrl-C off while Numba compiles, and note it wherever else it strikes.

Python raises it in whatever code runs next. In a callback of LLVM or in a finaliser it
is then printed and lost, and elsewhere it may come out as another error.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

Handler = Callable[[int, FrameType | None], Any]


def _present_handler() -> Handler | None:
    """Return the handler of Ctrl-C, if it is Python code that runs in this thread."""
    if threading.current_thread() is not threading.main_thread():
        return None
    handler = signal.getsignal(signal.SIGINT)
    return handler if callable(handler) else None


@contextmanager
def _handled_by(own: Handler, previous: Handler) -> Iterator[None]:
    """Handle Ctrl-C by another function within the block."""
    try:
        signal.signal(signal.SIGINT, own)
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is own:  # else the user has set another
            signal.signal(signal.SIGINT, previous)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end of the block."""
    if (previous := _present_handler()) is None:
        yield
        return
    pending: list[int] = []
    try:
        with _handled_by(lambda number, _: pending.append(number), previous):
            yield
    finally:
        if pending:
            previous(pending[0], None)


@contextmanager
def interrupts_noted(note: Callable[[KeyboardInterrupt], None]) -> Iterator[None]:
    """Show each KeyboardInterrupt to `note`, before any code can swallow it."""
    if (previous := _present_handler()) is None:
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt as interrupt:
            note(interrupt)
            raise

    with _handled_by(handle, previous):
        yield
