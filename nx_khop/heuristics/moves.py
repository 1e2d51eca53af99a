"""Improve one tree with the moves that suit the instance.

A tree that breaks a limit is first repaired, and simulated annealing follows.
"""

from nx_khop.arrays.indexing import stable_order
from nx_khop.heuristics.annealing import anneal
from nx_khop.heuristics.sampling import sample_shortlist
from nx_khop.heuristics.shortening import shortened
from nx_khop.heuristics.shortest_paths import grow
from nx_khop.model.dominance import links_to_try
from nx_khop.model.links import Shortlist
from nx_khop.model.state import SearchState
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import Tree, distances, keeps_limits, tree_of_arcs

# Schedules of annealing: sweeps over the tree, and the first temperature in median
# links. More sweeps cost time; more heat leaves the starting tree further behind.
POLISH = 5, 0.03
EXPLORE = 40, 0.25


# The share of its cost that an edge of a guiding tree keeps, between two numbers.
FOLLOWED = 0.3, 1.0

# The share of the attempts on edges that grow a tree anew.
REGROWN = 0.4


def perturb(state: SearchState, schedule: tuple[int, float]) -> Tree:
    """Make one more attempt at a better tree than the incumbent, and return its end.

    On edges it may start from a tree that is grown anew. Without a tree that keeps the
    degrees, that is the shallowest: a child is passed on only if it has hops to spare.
    """
    instance, tree = state.instance, state.tree
    if not instance.closure and state.rng.random() < REGROWN:
        if state.has_tree or instance.centres:
            tree = follow(state, tree)
        else:
            tree = tree_of_arcs(instance, instance.breadth_first.previous)
    return improve(state, tree, schedule)


def follow(state: SearchState, guide: Tree) -> Tree:
    """Return a tree within the limits that is like another, which may break them."""
    instance = state.instance
    if instance.closure:
        return shortened(instance, guide)
    head, tail, cost = instance.links.incoming.arcs()
    followed = (guide.parent[head] == tail) | (guide.parent[tail] == head)
    needs = (guide.depth + instance.reserve).astype(float)
    if instance.length_limits is not None:
        needs = distances(instance, guide) - instance.length_limits
    order = instance.terminals[stable_order(-needs[instance.terminals])]
    price = cost * state.rng.uniform(*FOLLOWED, len(cost)) ** followed
    return grow(state, price, order)


def improve(state: SearchState, tree: Tree, schedule: tuple[int, float]) -> Tree:
    """Return a local optimum near a tree, and update the incumbent with both."""
    instance = state.instance
    if not keeps_limits(instance, tree):
        tree = follow(state, tree)
    tree = best_subtree(instance, tree)
    state.update_incumbent(tree)
    if state.finished or not keeps_limits(instance, tree):
        return tree
    tree = best_subtree(
        instance, anneal(state, _near_links(state, tree), tree, schedule)
    )
    state.update_incumbent(tree)
    return tree


def _near_links(state: SearchState, tree: Tree) -> Shortlist:
    """Return the links that annealing may use: all, or a sample around the tree."""
    if state.instance.links.listable:
        return links_to_try(state.instance, state.resources)
    return sample_shortlist(state, tree)
