"""Narrow the states of a dynamic program to those that an optimal tree may have.

The hop limit and the radii rule out some depths and distances. If the tables are still
too large, the LP runs first. Its reduced costs delete the pairs of a node and a depth
that no optimal tree has, and the program solves what is left.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.heuristics.starts import initial_solution
from nx_khop.layered.ascent import CHEAP_ASCENT
from nx_khop.layered.unrolling import unroll, unrolled_size
from nx_khop.lp.rounds import ascend, run_round
from nx_khop.model.dominance import with_limit
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.links import LISTED_PAIRS
from nx_khop.model.objectives import OPTIMAL_GAP
from nx_khop.model.radii import level_radii
from nx_khop.model.state import SearchState
from nx_khop.run.resources import Resources

# The largest LP that pruning takes on: its arcs, and its rounds.
MOST_ARCS = 1_000_000
MOST_ROUNDS = 200

# Work units that a round takes for each arc.
ARC_SECONDS = 1.5e-7

# The work units after which the LP first shows what is left, and their factor
# from one showing to the next. More often stops it sooner, and costs more estimates.
FIRST_SHOWING = 0.02
SHOWINGS = 1.5

# Nearer than this to the best tree, the bound rules out little more.
NEAR_ENOUGH = 1e-6


class Scope(NamedTuple):
    """Depths and radii within which some optimal tree keeps."""

    possible: Flags  # (nodes, k + 1) the depths that each node may have
    radii: list[Floats]  # as from `level_radii`; empty where links are edges


def whole_scope(instance: Instance, resources: Resources) -> Scope:
    radii = level_radii(instance, resources) if instance.closure else []
    return Scope(_possible_depths(instance), radii)


def _possible_depths(instance: Instance) -> Flags:
    least, greatest = instance.depth_window
    depth = np.arange(instance.k + 1)
    return (least[:, None] <= depth) & (depth <= greatest[:, None])


def has_slow_radii(instance: Instance) -> bool:
    """Return whether the upper levels' radii need long searches in a large closure."""
    return instance.closure and instance.k > 2 and instance.size**2 > LISTED_PAIRS


def narrowest_scope(instance: Instance, resources: Resources) -> Scope:
    """Return too narrow a scope, which is only for an estimate from below."""
    top, last = level_radii(with_limit(instance, 2), resources)
    return Scope(_possible_depths(instance), [top, *[last] * (instance.k - 1)])


class AuxiliarySolve(SearchState):
    """The search whose LP rules out a program's states.

    Its cutoff lies above its best tree, so that the LP deletes no optimal one.
    """

    @property
    def goal(self) -> float:
        return math.nextafter(self.cost * (1 + 2 * OPTIMAL_GAP), math.inf)


def can_prune(instance: Instance, resources: Resources) -> bool:
    if instance.closure and instance.size**2 > LISTED_PAIRS:
        return False
    return unrolled_size(instance, resources, merged=False) <= MOST_ARCS


def pruned_scopes(
    auxiliary: SearchState, patience: Callable[[], float]
) -> Iterator[tuple[Scope, float]]:
    """Yield ever smaller scopes, each with the work units that the LP has taken.

    No round starts that would take it beyond the caller's present patience.
    """
    resources = auxiliary.resources
    initial_solution(auxiliary)
    local_search = LocalSearch(auxiliary)
    lp = ascend(
        auxiliary, unroll(auxiliary.instance, resources, merged=False), CHEAP_ASCENT
    )
    spent = 0.0
    showing = FIRST_SHOWING
    for _ in range(MOST_ROUNDS):
        memory, seconds = lp.effort()
        spent += seconds + ARC_SECONDS * lp.graph.arcs.number
        if memory > resources.memory or spent > patience():
            break
        # Arcs go by the bound of the potentials, and by a tree known before the round.
        goal = auxiliary.cost * (1 - NEAR_ENOUGH)
        bound = run_round(lp, local_search)
        auxiliary.update_bound(lp.bound)
        if bound >= goal:
            break
        if spent >= showing:
            showing = SHOWINGS * spent
            yield _scope_of(lp.graph, auxiliary), spent
    yield _scope_of(lp.graph, auxiliary), spent


def _scope_of(graph: LayeredGraph, state: SearchState) -> Scope:
    scope = whole_scope(state.instance, state.resources)
    scope.possible[:] = False
    scope.possible[graph.vertex[graph.live], graph.depth[graph.live]] = True
    return scope
