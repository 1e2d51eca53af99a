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
    if watch.interrupt is not None:
        raise _with_tree(watch.interrupt, watch.best) from None


def _with_tree(
    interrupt: KeyboardInterrupt, best: Callable[[], nx.Graph | None]
) -> KeyboardInterrupt:
    """Return the interrupt with the best result. A second Ctrl-C gives that up."""
    tree = getattr(interrupt, "tree", None)
    with suppress(KeyboardInterrupt, Exception):
        if (better := best()) is not None:
            tree = better
    interrupt.tree = tree  # type: ignore[attr-defined]
    return interrupt
