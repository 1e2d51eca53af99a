"""Local search under a budget: save on a tree, join more customers, and trim it.

A tree is made cheaper for the customers that it has, and is then extended to all others
whatever they cost. The knapsack picks the best part of that within the budget. These
steps repeat while they gain.
"""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from nx_khop.arrays.paths import shortest_paths
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.heuristics.moves import EXPLORE, POLISH, improve, perturb
from nx_khop.heuristics.shortest_paths import extend
from nx_khop.model.budget import compulsory, without_budget
from nx_khop.model.knapsack import critical_multiplier
from nx_khop.model.labels import open_labels, tree_of_labels
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree, fits, repriced

# A tree is filled anew while that gains, but at most so many times.
MOST_FILLS = 8

# A shake multiplies each prize by a factor in this range.
LUCK = 0.7, 2.0

# The work units of a shake, for a call and for each node of the graph.
SHAKE_WORK = 1e-2, 6e-5


def cheapened(state: SearchState, tree: Tree, schedule: tuple[int, float]) -> Tree:
    """Return a tree for the same customers, which is no dearer."""
    choice = without_budget(state, compulsory(state.instance, tree.is_linked))
    start = repriced(choice.instance, tree)
    choice.update_incumbent(start)  # to fall back on, even if a path is too long
    improve(choice, start, schedule)
    return repriced(state.instance, choice.tree)


def _with_more_customers(state: SearchState, tree: Tree) -> Tree:
    """Return the tree with all customers that it can reach, whatever they cost."""
    instance = state.instance
    missing = instance.customers[tree.depth[instance.customers] < 0]
    if not len(missing):
        return tree
    if instance.closure:
        label = open_labels(instance, tree, instance.k)
        label[missing] = instance.k
        return tree_of_labels(instance, label)
    away = shortest_paths(instance.links.outgoing, tree.depth >= 0).distance[missing]
    return extend(instance, tree, missing[np.argsort(away)], state.resources)


def fill(state: SearchState, tree: Tree | None) -> None:
    """Update the incumbent with the best that the budget buys near a tree."""
    best = np.inf, np.inf
    for _ in range(MOST_FILLS):
        state.update_incumbent(tree)
        if tree is None or state.finished or not fits(state.instance, tree):
            return
        tree = cheapened(state, tree, POLISH)
        if state.instance.constraints:  # which more customers may break again
            state.update_incumbent(tree)
        tree = state.objective.trim(_with_more_customers(state, tree))
        if tree is None or (tree.forgone, tree.spent) >= best:
            return
        best = tree.forgone, tree.spent
    state.update_incumbent(tree)


def _shake(state: SearchState) -> None:
    """Fill a tree that is good for randomly scaled prizes, whatever it costs."""
    instance = state.instance
    best = state.tree
    luck = state.rng.uniform(*LUCK, instance.size)
    choice = without_budget(state, instance.prize * state.objective.multiplier * luck)
    choice.update_incumbent(repriced(choice.instance, best))
    perturb(choice, EXPLORE)
    fill(state, repriced(state.instance, choice.tree))


class BudgetSearch(LocalSearch):
    """The local search of a state that has a budget."""

    def submit(self, tree: Tree | None) -> None:
        if tree is not None and self._is_new(tree):
            fill(self.state, self.state.objective.trim(tree) or tree)

    def work(self, work: float) -> None:
        state = self.state
        shake = SHAKE_WORK[0] + SHAKE_WORK[1] * state.instance.size
        while work > 0 and not state.finished:
            state.resources.check()
            _shake(state)
            work -= shake

    def meanwhile(self, work: float) -> AbstractContextManager[None]:
        """Do nothing beside the LP, whose own trees are better than those of shakes."""
        return nullcontext()


def fill_from(state: SearchState, everyone: Tree) -> None:
    """Trim a tree for all customers to the budget, and estimate their worth from it."""
    state.objective.multiplier = critical_multiplier(state.instance, everyone)
    state.update_incumbent(everyone)
    fill(state, state.tree)
