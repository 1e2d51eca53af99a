"""Whether any tree can hold the terminals, and if not, why."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.convert.arguments import shown
from nx_khop.convert.nodes import named
from nx_khop.exceptions import TooLargeError


class Reach(NamedTuple):
    """What the graph and the rules allow each terminal."""

    terminals: list[Hashable]
    connected: Flags  # whether any path leads to it
    least: Floats  # the fewest links to it through hubs; infinite if none lead there
    limit: Floats  # its own; infinite if it has none
    through_hubs: bool  # whether some nodes may not be passed

    def named(self, which: Flags) -> str:
        return named([self.terminals[i] for i in np.flatnonzero(which)])


def check_feasible(reach: Reach, k: int | None) -> None:
    """Raise an error that lists each terminal that no tree can hold."""
    least = reach.least
    lost = ~reach.connected
    cut_off = reach.connected & (least == np.inf)
    beyond_own = (least < np.inf) & (least > reach.limit)
    late = (least < np.inf) & ~beyond_own
    late &= least > (np.inf if k is None else min(k, 2**53))
    way = " through the allowed hubs" * reach.through_hubs
    reasons = []
    if late.any() or lost.any():
        if not late.any():
            reason = "from the root, so no k works"
        elif lost.any():
            never = reach.named(lost)
            reason = f"within k={k} hops{way}, and {never} not at all, so no k works"
        elif (cut_off | beyond_own).any():
            reason = f"within k={k} hops{way}"
        else:
            reason = f"within k={k} hops{way}; the least k that works is "
            reason += f"{least.max():.0f}"
        reasons.append(f"{reach.named(lost | late)} cannot be reached {reason}")
    if cut_off.any():
        reasons.append(f"{reach.named(cut_off)} cannot be reached{way} at all")
    if beyond_own.any():
        i = beyond_own.argmax()
        reasons.append(
            f"{reach.named(beyond_own)} cannot be reached within hop_limits{way}: "
            f"{shown(reach.terminals[i])} has the limit {reach.limit[i]:.0f} and needs "
            f"{least[i]:.0f}"
        )
    if reasons:
        stranded = np.flatnonzero(lost | late | cut_off | beyond_own)
        raise unfeasible("; ".join(reasons), [reach.terminals[i] for i in stranded])


def unfeasible(message: str, terminals: list[Hashable]) -> nx.NetworkXUnfeasible:
    error = nx.NetworkXUnfeasible(message)
    error.terminals = terminals
    return error


def no_tree(
    rules: Sequence[str], is_proven: bool, terminals: list[Hashable]
) -> Exception:
    """The error for a search that has found no tree that keeps the rules."""
    keeps = f"keeps {' and '.join(rules)} beside the other limits"
    if is_proven:
        return unfeasible(f"no tree {keeps}", terminals)
    return TooLargeError(
        f"a limit struck before a tree that {keeps} was found or ruled out; raise "
        "time_limit or memory_limit"
    )
