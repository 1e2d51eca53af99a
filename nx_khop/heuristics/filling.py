"""Local search within the budget: save on a tree, join more customers, and trim."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from nx_khop.arrays.paths import shortest_paths
from nx_khop.heuristics.grafting import extend
from nx_khop.heuristics.improver import Improver, setup_seconds
from nx_khop.heuristics.moves import EXPLORE, POLISH, improve, perturb
from nx_khop.model.budget import compulsory, without_budget
from nx_khop.model.knapsack import critical_multiplier
from nx_khop.model.labels import open_labels, tree_of_labels
from nx_khop.model.record import Record
from nx_khop.model.tree import Tree, fits, repriced

# A tree is filled anew while that gains, but at most so many times.
MOST_FILLS = 8

# A shake multiplies each prize by a factor in this range.
LUCK = 0.7, 2.0

# Nominal seconds of a shake: at the least, for an arc of the graph, and for a node of
# the tree. It takes a few attempts of the plain local search too.
SHAKE_SECONDS = 1e-2, 1e-6, 6e-5
SHAKE_ATTEMPTS = 6


def cheapened(record: Record, tree: Tree) -> Tree:
    """A tree for the same customers, which is no dearer."""
    choice = without_budget(record, compulsory(record.instance, tree.depth > 0))
    start = repriced(choice.instance, tree)
    choice.offer(start)  # to fall back on, even if it breaks a limit on the length
    improve(choice, start, POLISH)
    return repriced(record.instance, choice.tree)


def _with_more_customers(record: Record, tree: Tree) -> Tree:
    """A tree that also holds the customers that it can reach, whatever they cost."""
    instance = record.instance
    missing = instance.customers[tree.depth[instance.customers] < 0]
    if not len(missing):
        return tree
    if instance.closure:
        label = open_labels(instance, tree, instance.k)
        label[missing] = instance.k
        return tree_of_labels(instance, label)
    away = shortest_paths(instance.links.outgoing, tree.depth >= 0).distance[missing]
    return extend(instance, tree, missing[np.argsort(away)], record.resources)


def fill(record: Record, tree: Tree | None) -> None:
    """Offer the best that the budget buys near a tree."""
    best = np.inf, np.inf
    for _ in range(MOST_FILLS):
        record.offer(tree)
        if tree is None or record.finished or not fits(record.instance, tree):
            return
        tree = cheapened(record, tree)
        if record.instance.constraints:  # which more customers may break again
            record.offer(tree)
        tree = record.objective.trim(_with_more_customers(record, tree))
        if tree is None or (tree.forgone, tree.spent) >= best:
            return
        best = tree.forgone, tree.spent
    record.offer(tree)


def _shake(record: Record) -> None:
    """Fill a tree that is good for prizes near their worth, whatever it costs."""
    instance = record.instance
    best = record.tree
    luck = record.rng.uniform(*LUCK, instance.size)
    choice = without_budget(record, instance.prize * record.objective.multiplier * luck)
    choice.offer(repriced(choice.instance, best))
    perturb(choice, EXPLORE)
    fill(record, repriced(record.instance, choice.tree))


class Filler(Improver):
    """Feeds a record that has a budget with better trees."""

    def submit(self, tree: Tree | None, hoped: float = 0.0) -> None:
        if tree is not None and self._is_new(tree):
            fill(self.record, self.record.objective.trim(tree) or tree)

    def work(self, seconds: float) -> None:
        record = self.record
        instance = record.instance
        nodes = int(np.count_nonzero(record.tree.depth > 0))
        shake = np.dot(SHAKE_SECONDS, (1, len(instance.links.arcs.cost), nodes))
        shake += SHAKE_ATTEMPTS * setup_seconds(instance)
        for _ in range(math.ceil(seconds / shake)):
            if record.finished:
                return
            record.resources.check()
            _shake(record)

    @contextmanager
    def meanwhile(self, seconds: float) -> Iterator[None]:
        """Beside the LP, shakes find less than its own trees do."""
        yield


def fill_from(record: Record, everyone: Tree) -> None:
    """Offer what the budget buys of a tree for all customers, and learn their worth."""
    record.objective.multiplier = critical_multiplier(record.instance, everyone)
    record.offer(everyone)
    fill(record, record.tree)
