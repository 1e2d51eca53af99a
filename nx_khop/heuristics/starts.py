"""Construct the trees and the bound from which every search starts.

One tree and one bound take near-linear time, and are made even if the time is up, so
that a call always has a result. A better initial solution follows where the LP would be
slow to give one.
"""

import numpy as np

from nx_khop.arrays.indexing import stable_order
from nx_khop.heuristics.greedy_hubs import greedy_hubs
from nx_khop.heuristics.levelling import fill_levels
from nx_khop.heuristics.moves import POLISH, improve
from nx_khop.heuristics.sampling import sample_labels
from nx_khop.heuristics.shortening import shortened
from nx_khop.heuristics.shortest_paths import grow
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.dominance import is_unlimited
from nx_khop.model.instance import Instance
from nx_khop.model.labels import star_of, tree_of_labels
from nx_khop.model.state import SearchState
from nx_khop.model.tree import (
    UNUSED,
    Tree,
    distances,
    paths_along,
    tree_of,
    tree_of_arcs,
)
from nx_khop.model.validity import valid_under
from nx_khop.rules.capacity import loads_of
from nx_khop.rules.degree_limit import degrees_of

# Below so many nodes, rounding the LP gives a good tree sooner than local search does.
LP_IS_QUICK = 300

# The nodes from which a closure gets greedy hubs before its links are listed.
SLOW_TO_LIST = 600


def construct(state: SearchState) -> None:
    """Give a state its first tree and bound, and then a good initial solution."""
    instance = state.instance
    first_tree(state)
    first_bound(state)
    if is_unlimited(instance) and instance.spanning and instance.links.symmetric:
        state.update_incumbent(tree_of(instance, instance.links.spanning_tree))
    if instance.closure and (degrees := degrees_of(instance)) and not state.has_tree:
        fill_levels(state, degrees)
    if is_slow_to_list(instance) and not state.finished:
        greedy_solution(state)
    # A centre's big M comes from the tree, and rounding seldom keeps constraints.
    needs_tree = instance.centres or instance.constraints or is_unlimited(instance)
    needs_tree = needs_tree or instance.size >= LP_IS_QUICK
    if needs_tree and instance.links.listable and not state.finished:
        initial_solution(state)


def is_slow_to_list(instance: Instance) -> bool:
    """Return whether to list the instance's links would take more than a moment."""
    return instance.closure and instance.size >= SLOW_TO_LIST


def first_tree(state: SearchState) -> None:
    """Construct a tree in near-linear time, even if the time is up."""
    instance = state.instance
    if instance.closure:
        tree = tree_of_labels(instance, sample_labels(instance, state.rng))
        state.update_incumbent(shortened(instance, tree))
        has_costs = instance.hub_costs is not None or instance.links.has_sites
        if has_costs or loads_of(instance):
            state.update_incumbent(shortened(instance, star_of(instance)))
        return
    fewest = tree_of_arcs(instance, instance.breadth_first.previous)
    state.update_incumbent(fewest)
    if instance.length_limits is not None:
        for tree in fewest, tree_of_arcs(instance, instance.links.shortest.previous):
            state.update_incumbent(cut_back(instance, tree))


def cut_back(instance: Instance, tree: Tree) -> Tree | None:
    """Return the tree without the customers beyond a limit; None if a terminal is."""
    is_beyond = tree.depth > instance.limit
    if instance.length_limits is not None:
        is_beyond |= distances(instance, tree) > instance.length_limits
    return paths_along(instance, np.where(is_beyond, UNUSED, tree.parent), tree.paid)


def first_bound(state: SearchState) -> None:
    """Raise the bound by what one search shows, even if the time is up.

    A tree enters each terminal by an arc, and holds a path to the farthest, unless it
    forgoes their prizes. One that spans the graph costs at least a minimum spanning
    tree.
    """
    instance = state.instance
    links = instance.links
    if instance.spanning and links.symmetric:
        state.update_bound(links.spanning_tree.cost.sum() * DOWN)
    if loads := loads_of(instance):
        state.update_bound(loads.least_cost(instance))
    entering = links.incoming.cost[links.incoming.start[instance.terminals]]
    prize = instance.prize[instance.terminals]
    farthest = np.minimum(links.root_distance[instance.terminals], prize).max()
    state.update_bound(max(np.minimum(entering, prize).sum(), farthest) * DOWN)


@valid_under(closure="hubs hub_cost hop_limits prizes diameter root_cost free_root")
def greedy_solution(state: SearchState) -> None:
    """Construct a good tree of a closure without a list of its links."""
    state.update_incumbent(greedy_hubs(state, state.tree))


def initial_solution(state: SearchState) -> None:
    """Construct a good tree from the list of the links, and polish it."""
    instance = state.instance
    tree = state.tree
    if not instance.closure:
        order = stable_order(instance.links.root_distance[instance.terminals])
        tree = grow(state, instance.links.incoming.cost, instance.terminals[order])
    if is_unlimited(instance):  # where a move takes a search, and the LP is quick
        state.update_incumbent(tree)
    else:
        improve(state, tree, POLISH)
