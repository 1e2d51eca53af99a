"""A call that Ctrl-C stops hands over its best result so far."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import networkx as nx

from nx_khop.arrays.signals import interrupts_noted
from nx_khop.run.clock import Clock


class Watch:
    """It knows how to build the call's best result, and whether Ctrl-C has struck."""

    def __init__(self) -> None:
        self.clock = Clock()
        self.best: Callable[[], nx.Graph | None] = lambda: None
        self.interrupt: KeyboardInterrupt | None = None

    def note(self, interrupt: KeyboardInterrupt) -> None:
        """Even if the exception gets lost, each thread of the call now stops."""
        self.interrupt = interrupt
        self.clock.is_interrupted = True

    def check(self) -> None:
        """Raise a lost Ctrl-C anew, where no work looks at this clock."""
        if self.interrupt is not None:
            raise self.interrupt


@contextmanager
def watched() -> Iterator[Watch]:
    """After Ctrl-C, however the block ends, raise it with the attribute ``tree``."""
    watch = Watch()
    try:
        with interrupts_noted(watch.note):
            yield watch
    except KeyboardInterrupt as interrupt:
        watch.note(interrupt)
    except Exception:
        if watch.interrupt is None:
            raise
    if watch.interrupt is not None:
        raise _with_tree(watch.interrupt, watch.best) from None


def _with_tree(
    interrupt: KeyboardInterrupt, best: Callable[[], nx.Graph | None]
) -> KeyboardInterrupt:
    """An inner call may have given it one. A second Ctrl-C gives up the result."""
    tree = getattr(interrupt, "tree", None)
    with suppress(KeyboardInterrupt, Exception):
        if (better := best()) is not None:
            tree = better
    interrupt.tree = tree  # type: ignore[attr-defined]
    return interrupt
