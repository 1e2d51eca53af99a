"""Tell the user how a call is going: by the log, a bar, and a notice of compilation."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from numba.core import event

from nx_khop.arrays.compiled import KERNELS
from nx_khop.arrays.threads import setting

logger = logging.getLogger("nx_khop")

TITLE = "nx-khop"

_BAR: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def progress_bar(shown: bool) -> Iterator[Any]:
    """Yield a bar that fills as the gap closes, or None if none is shown."""
    if not shown:
        yield None
        return
    from tqdm.auto import tqdm

    layout = "{desc} |{bar}| {elapsed}{postfix}"
    bar = tqdm(total=100, desc=TITLE, bar_format=layout, miniters=0)
    with bar, setting(_BAR, bar):
        yield bar


@dataclass(frozen=True)
class Reporter:
    """Tell the log and the bar of each better cost or bound."""

    bar: Any
    scale: float  # what a cost of 1 is in the user's numbers
    total_prize: float | None  # what a gap is a share of, if not of the cost
    worth: float | None  # of the prizes within reach; the cost is told as less than it

    def __call__(self, cost: float, bound: float) -> None:
        if self.bar is None and not logger.isEnabledFor(logging.INFO):
            return
        whole = self.total_prize or cost
        gap = max(cost - bound, 0) / whole if whole else 0.0
        gap = gap if gap < 1 else 1.0  # also before the first tree
        cost *= self.scale
        bound *= self.scale
        state = f"cost {cost:.10g}, bound {bound:.10g}"
        if self.worth is not None:
            value, bound = self.worth - cost, self.worth - bound
            state = f"value {value:.10g}, upper bound {bound:.10g}"
        state += f", gap {gap:.4%}"
        logger.info(state)
        if self.bar is not None:
            self.bar.set_postfix_str(state, refresh=False)
            self.bar.update(100 * (1 - gap) - self.bar.n)


class _CompilationNotice(event.Listener):
    """Explain the wait for the compiler, once in the log and each time in the bar."""

    is_due = True

    def on_start(self, compilation: event.Event) -> None:
        is_ours = compilation.data["dispatcher"] in KERNELS
        if is_ours and self.is_due:
            self.is_due = False
            logger.warning(
                "nx-khop is compiling its kernels, which takes some seconds; they are "
                "cached for later runs (see nx_khop.precompile)"
            )
        if is_ours and (bar := _BAR.get()) is not None:
            bar.set_description_str(TITLE + " (compiling)" * compilation.is_start)

    on_end = on_start


event.register("numba:compile", _CompilationNotice())
