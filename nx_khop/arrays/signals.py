"""Put Ctrl-C off while Numba compiles, and note it wherever else it strikes.

Python raises it in whatever code runs next. In a callback of LLVM or in a finaliser it
is then printed and lost, and elsewhere it may come out as another error.
"""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from threading import current_thread, main_thread
from types import FrameType
from typing import Any

Handler = Callable[[int, FrameType | None], Any]


@contextmanager
def _handled_by(own: Callable[[Handler, int, FrameType | None], Any]) -> Iterator[None]:
    """Handle Ctrl-C within the block by a function that also gets the present handler.

    Nothing changes unless that is Python code which runs in this thread.
    """
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous) or current_thread() is not main_thread():
        yield
        return
    handler = partial(own, previous)
    try:
        signal.signal(signal.SIGINT, handler)
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is handler:  # else the user has set another
            signal.signal(signal.SIGINT, previous)


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the end of the block."""
    pending: list[Handler] = []
    try:
        with _handled_by(lambda previous, *_: pending.append(previous)):
            yield
    finally:
        if pending:
            pending[0](signal.SIGINT, None)


def interrupts_noted(
    note: Callable[[KeyboardInterrupt], None],
) -> AbstractContextManager[None]:
    """Show each KeyboardInterrupt to `note`, before any code can swallow it."""

    def handle(previous: Handler, number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt as interrupt:
            note(interrupt)
            raise

    return _handled_by(handle)
