"""The errors and the warning that nx-khop adds to those of NetworkX."""

import inspect
import warnings

import networkx as nx


class TooLargeError(nx.NetworkXError):
    """The work asked for would exceed the memory limit or the time limit.

    It is raised before the memory is taken, and its message gives the estimate.
    """


class NoTreeFound(nx.NetworkXException):
    """A limit on time or memory struck before a tree was found or ruled out.

    Under a limit on degree or load, or on both hops and length, it is NP-hard to tell
    whether a tree exists.

    Attributes
    ----------
    lower_bound : number
        If there is a tree, it costs at least this.
    """

    def __init__(self, message: str, lower_bound: float = 0.0) -> None:
        super().__init__(message)
        self.lower_bound = lower_bound


class OptimalityWarning(UserWarning):
    """The tree that is returned is valid, but its guarantee was not proven."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's line, past all of our frames and NetworkX's."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None:
        module = frame.f_globals.get("__name__", "networkx").split(".")
        if module[0] not in ("nx_khop", "networkx") or "tests" in module:
            break
        level = level + 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=level)


def check(holds: object, fault: str) -> None:
    """Raise a RuntimeError unless a result holds, since no method is trusted."""
    if not holds:
        raise RuntimeError(f"a fault in nx-khop, not in the input: {fault}")
