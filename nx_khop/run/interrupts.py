"""Hand over the best result so far when Ctrl-C stops a call.

The KeyboardInterrupt is raised as usual, and carries that result as its attribute
``tree``.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import networkx as nx

from nx_khop.arrays.signals import interrupts_noted
from nx_khop.run.clock import Clock


class Watch:
    """Whether Ctrl-C has struck a call, and how to build its best result."""

    def __init__(self) -> None:
        self.clock = Clock()
        self.best: Callable[[], nx.Graph | None] = lambda: None
        self.interrupt: KeyboardInterrupt | None = None

    def note(self, interrupt: KeyboardInterrupt) -> None:
        """Note a Ctrl-C, so that each thread stops even if the exception gets lost."""
        self.interrupt = interrupt
        self.clock.is_interrupted = True

    def check(self) -> None:
        """Raise a lost Ctrl-C anew, where no work looks at this clock."""
        if self.interrupt is not None:
            raise self.interrupt


@contextmanager
def watched() -> Iterator[Watch]:
    """Watch a block, and end it with a KeyboardInterrupt if Ctrl-C has struck."""
    watch = Watch()
    try:
        with interrupts_noted(watch.note):
            yield watch
    except KeyboardInterrupt as interrupt:
        watch.note(interrupt)
    except Exception:
        if watch.interrupt is None:
            raise
    if (struck := watch.interrupt) is not None:
        vars(struck).setdefault("tree", None)
        with suppress(KeyboardInterrupt, Exception):  # a second Ctrl-C gives it up
            if (best := watch.best()) is not None:
                struck.tree = best  # type: ignore[attr-defined]
        raise struck from None
