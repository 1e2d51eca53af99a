"""Explain why no tree can hold some terminals.

The errors name those terminals, and the least limit that would reach them.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.convert.arguments import shown
from nx_khop.convert.nodes import named
from nx_khop.exceptions import NoTreeFound


@dataclass(frozen=True, repr=False)
class Group:
    """The terminal that stands for a group, as a message names it."""

    name: Hashable

    def __repr__(self) -> str:
        return f"group {shown(self.name)}"


class Reach(NamedTuple):
    """What the graph and the rules allow each terminal."""

    terminals: list[Hashable]
    connected: Flags  # whether any path leads to it
    through_hubs: bool  # whether some nodes may not be passed
    least: Floats  # the fewest links to it through hubs; infinite if none lead there
    limit: Floats  # its own; infinite if it has none

    length: Floats  # the least from the root
    length_limit: Floats
    is_too_long: Flags

    def named(self, which: Flags) -> str:
        return named(list(compress(self.terminals, which)))


def check_feasible(reach: Reach, k: int | None, points_inwards: bool) -> None:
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
        elif (cut_off | beyond_own | reach.is_too_long).any():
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
    too_long = reach.is_too_long & (least < np.inf)
    if too_long.any():
        reasons.append(
            f"{reach.named(too_long)} cannot be reached within length_limit{way}"
            + _least_limit(reach, too_long)
        )
    if points_inwards:
        reasons.append("if the arcs point towards the root, pass G.reverse()")
    if reasons:
        is_stranded = lost | late | cut_off | beyond_own | too_long
        raise unfeasible("; ".join(reasons), compress(reach.terminals, is_stranded))


def _least_limit(reach: Reach, too_long: Flags) -> str:
    """Return the end of a message with the least limit, spelt in full."""
    least, limit = reach.length, reach.length_limit
    i = np.where(too_long, least, -1).argmax()
    needed, given = (repr(float(x[i])).removesuffix(".0") for x in (least, limit))
    if (limit == limit[i]).all():
        return f"; the least limit that reaches each terminal is {needed}"
    return f": {shown(reach.terminals[i])} has the limit {given} and needs {needed}"


def unfeasible(message: str, terminals: Iterable[Hashable]) -> nx.NetworkXUnfeasible:
    error = nx.NetworkXUnfeasible(message)
    error.terminals = [v for v in terminals if not isinstance(v, Group)]
    return error


def no_tree(
    limits: Sequence[str], lower_bound: float, terminals: list[Hashable]
) -> Exception:
    """Return the error for a search without a tree. An infinite bound rules one out."""
    keeps = f"keeps {' and '.join(limits)}" + " together" * (len(limits) > 1)
    if lower_bound == np.inf:
        return unfeasible(f"no tree {keeps}", terminals)
    return NoTreeFound(
        f"a tree that {keeps} was neither found nor ruled out within the time and "
        f"memory limits; if there is one, it costs at least {lower_bound:.10g}",
        lower_bound,
    )
