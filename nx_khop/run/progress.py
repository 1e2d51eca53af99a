"""What a call tells while it runs: the log, the bar, and the notice of compilation."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numba.core import event

from nx_khop.arrays.compiled import KERNELS

logger = logging.getLogger("nx_khop")

TITLE = "nx-khop"

_BAR: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def progress_bar(shown: bool) -> Iterator[Any]:
    """A bar that fills as the gap closes, or None."""
    if not shown:
        yield None
        return
    from tqdm.auto import tqdm

    layout = "{desc} |{bar}| {elapsed}{postfix}"
    with tqdm(total=100, desc=TITLE, bar_format=layout, miniters=0) as bar:
        token = _BAR.set(bar)
        try:
            yield bar
        finally:
            _BAR.reset(token)


class _CompilationNotice(event.Listener):
    """Explains the wait. Numba compiles under a lock, so one thread comes at a time."""

    def __init__(self) -> None:
        self.due = True

    def on_start(self, compilation: event.Event) -> None:
        if self.due and compilation.data["dispatcher"] in KERNELS:
            self.due = False
            logger.warning(
                "nx-khop is compiling its kernels, which takes some seconds; they are "
                "cached for later runs (see nx_khop.precompile)"
            )
        self._retitle(compilation, f"{TITLE} (compiling)")

    def on_end(self, compilation: event.Event) -> None:
        self._retitle(compilation, TITLE)

    def _retitle(self, compilation: event.Event, title: str) -> None:
        if (bar := _BAR.get()) is not None and compilation.data[
            "dispatcher"
        ] in KERNELS:
            bar.set_description_str(title)


event.register("numba:compile", _CompilationNotice())
