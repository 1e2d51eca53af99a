"""Improve one tree with the moves that suit the instance.

A tree that breaks a limit is first repaired. Simulated annealing then moves single
links. On edges, key-path exchanges follow, and in a large closure the hubs are
relocated.
"""

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.heuristics.annealing import anneal
from nx_khop.heuristics.exchanges import exchange_paths
from nx_khop.heuristics.relocation import relocated
from nx_khop.heuristics.sampling import sample_shortlist
from nx_khop.heuristics.shortening import shortened
from nx_khop.heuristics.shortest_paths import attach, grown_tree
from nx_khop.model.dominance import deepest, links_to_try
from nx_khop.model.links import Shortlist
from nx_khop.model.state import SearchState
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import Tree, distances, keeps_limits, tree_of_arcs
from nx_khop.rules.capacity import loads_of

# Schedules of annealing: sweeps over the tree, and the first temperature in median
# links. More sweeps cost time; more heat leaves the starting tree further behind.
POLISH = 5, 0.03
EXPLORE = 40, 0.25


# Passes of path exchanges go on while each saves this share of the cost, or of the gap.
WORTHWHILE_SAVING = 1e-3
WORTHWHILE_GAIN = 0.1

# So many more follow while each gives this share of the tree's nodes a new parent.
PLATEAU_PASSES = 8
WIDE_PLATEAU = 0.05

# The share of its cost that an edge of a guiding tree keeps.
FOLLOWED = 0.5


def grow(state: SearchState, price: Floats, order: Ints) -> Tree:
    """Return a tree that joins the terminals in order, at some prices of the arcs.

    Under limits on both hops and length that can fail, and the incumbent is returned.
    The tree keeps the incumbent's centre or free root.
    """
    instance = state.instance
    priced = instance.links.incoming._replace(cost=price)
    centre = None
    if instance.centres:
        centre = np.flatnonzero(state.tree.depth == 1)[: instance.centres]
    grown = attach(priced, order, instance, state.resources, centre)
    return grown_tree(instance, grown) or state.tree


def perturb(state: SearchState, schedule: tuple[int, float]) -> Tree:
    """Make one more attempt at a better tree than the incumbent, and return its end."""
    return improve(state, _start_of_attempt(state), schedule)


def _start_of_attempt(state: SearchState) -> Tree:
    """Return the incumbent, or on edges a tree that is grown anew near it.

    Without a tree that keeps the degrees, the shallowest tree is tried too: a node can
    pass a child on only if that has hops to spare.
    """
    instance = state.instance
    tree = state.tree
    if instance.closure:
        return tree
    if instance.constraints and not (state.has_tree or instance.centres):
        if state.rng.random() < 0.5:
            return tree_of_arcs(instance, instance.breadth_first.previous)
    elif instance.constraints and instance.spanning:  # which has no paths to grow anew
        return tree
    head, tail, cost = instance.links.incoming.arcs()
    discount = np.where(tree.parent[head] == tail, 0.7, 1.0)
    price = cost * discount * state.rng.uniform(0.7, 1.3, len(cost))
    return grow(state, price, state.rng.permutation(instance.terminals))


def follow(state: SearchState, guide: Tree) -> Tree:
    """Return a tree within the limits that resembles one which breaks them."""
    instance = state.instance
    if instance.closure:
        return shortened(instance, guide)
    head, tail, cost = instance.links.incoming.arcs()
    followed = (guide.parent[head] == tail) | (guide.parent[tail] == head)
    needs = (guide.depth + instance.reserve).astype(float)
    if instance.length_limits is not None:
        needs = distances(instance, guide) - instance.length_limits
    order = instance.terminals[np.argsort(-needs[instance.terminals], kind="stable")]
    return grow(state, np.where(followed, FOLLOWED * cost, cost), order)


def improve(state: SearchState, tree: Tree, schedule: tuple[int, float]) -> Tree:
    """Return a local optimum near a tree, and update the incumbent with both."""
    instance = state.instance
    if not keeps_limits(instance, tree):
        tree = follow(state, tree)
    tree = best_subtree(instance, tree)
    state.update_incumbent(tree)
    if state.finished or not keeps_limits(instance, tree):
        return tree
    # Annealing moves single links, which cannot replace a path of relays. So on edges
    # path exchanges follow. They also do better where no limit on hops or degree binds.
    if instance.closure or instance.constraints or instance.k < deepest(instance):
        tree = anneal(state, _near_links(state, tree), tree, schedule)
    if not instance.closure:
        exchanged = _exchanged(state, tree)  # which knows nothing of loads
        loads = loads_of(instance)
        tree = tree if loads and not loads.is_kept_by(exchanged.links()) else exchanged
    elif instance.centres or not instance.links.listable:
        tree = relocated(state, tree)
    tree = best_subtree(instance, tree)
    state.update_incumbent(tree)
    return tree


def _near_links(state: SearchState, tree: Tree) -> Shortlist:
    """Return the links that annealing may use: all, or a sample around the tree."""
    if state.instance.links.listable:
        return links_to_try(state.instance, state.resources)
    return sample_shortlist(state, tree)


def _exchanged(state: SearchState, tree: Tree) -> Tree:
    """Return the tree after passes of exchanges, while they save or cross a plateau."""
    idle = 0
    patience = 1 if state.instance.constraints else PLATEAU_PASSES  # annealing has run
    while idle < patience and tree.cost > state.bound:
        before = tree
        tree = exchange_paths(state, tree)
        gap = tree.cost - state.bound
        worthwhile = min(WORTHWHILE_SAVING * tree.cost, WORTHWHILE_GAIN * gap)
        idle = 0 if before.cost - tree.cost > worthwhile else idle + 1
        moved = np.count_nonzero(tree.parent != before.parent)
        if idle and moved <= WIDE_PLATEAU * np.count_nonzero(tree.depth > 0):
            break
    return tree
