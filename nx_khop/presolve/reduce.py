"""Apply the reductions that hold under an instance's rules, while they pay.

Each gives a smaller instance with the same optimum, up to a known amount, and a way to
turn its trees back. The caller gets the search state of the smallest, which passes its
trees and bounds on to the original.
"""

from dataclasses import replace

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.model.dominance import deepest
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState
from nx_khop.model.tree import as_links, tree_of
from nx_khop.model.validity import valid_under
from nx_khop.presolve.chains import without_chains
from nx_khop.presolve.hanging import with_subtrees_paid_for, without_idle_subtrees
from nx_khop.presolve.reduction import Reduction, has_own_length_limit
from nx_khop.presolve.unconstrained.shrinking import with_steiner_reductions
from nx_khop.run.progress import logger
from nx_khop.structure.decomposition import Decomposition

# Parallel chains merge, which may bare more. Another round follows one that left at
# most this share of the nodes, so that all rounds together take near-linear time.
SHRINKAGE = 0.8

# On fewer arcs the tests of the unconstrained problem take longer than they save.
FEW_ARCS = 1000


def presolve(state: SearchState, is_thorough: bool = True) -> SearchState:
    """Return the state of the smallest instance. A thorough call runs all tests."""
    if edges := as_routes(state.instance):
        state = edges.applied(state)
    if state.instance.centres:  # the reductions have run before it got its extra root
        return state
    state, _ = reduced(state)
    if state.instance.links.arcs.number < FEW_ARCS or not is_thorough:
        return state
    return with_steiner_reductions(state) or state


def reduced(
    state: SearchState, decomposition: Decomposition | None = None
) -> tuple[SearchState, Decomposition | None]:
    """Return the state without hanging subtrees and chains, and the decomposition.

    The user's decomposition is renumbered to match. It need not hold the two ends of a
    chain in one bag, so with one the chains stay.
    """
    whole = state.instance.size
    folds = with_subtrees_paid_for.holds(state.instance)
    steps = [with_subtrees_paid_for if folds else without_idle_subtrees]
    if decomposition is None:
        steps.append(without_chains)
    before = 2 * whole
    while state.instance.size <= SHRINKAGE * before:
        before = state.instance.size
        for step in steps:
            if reduction := step(state.instance):
                state = reduction.applied(state)
                decomposition = decomposition and decomposition.on(
                    reduction.node.tolist()
                )
    if state.instance.size < whole:
        logger.info("reductions leave %d of %d nodes", state.instance.size, whole)
    return state, decomposition


@valid_under(closure="prizes budget length_limit root_cost free_root")
def as_routes(instance: Instance) -> Reduction | None:
    """Return a closure in which the hops cannot bind as an instance of its edges.

    The shortest paths among the edges of a tree's routes form a tree that is no dearer,
    and in which no path is longer. But it holds each node that a route only passed, so
    none of those may have a tighter limit than the terminals below it.
    """
    if instance.k < deepest(instance):
        return None
    if (has_own_length_limit(instance) & (instance.prize < np.inf))[1:].any():
        return None
    links = instance.links.as_edges(with_lengths=instance.length_limits is not None)
    on_edges = replace(instance, links=links, k=instance.size - 1, limits=None)

    def put_back(edges: Arcs) -> Arcs:
        return as_links(instance, tree_of(instance, edges)).links()

    return Reduction(on_edges, np.arange(instance.size), 0.0, put_back)
