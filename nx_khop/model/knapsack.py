"""Find the subtree with the most prize for a budget, by a tree knapsack.

The items are a tree's links and hub costs, in preorder. To leave one out is to skip all
that lie below it. A table holds, for each item and each class of cost, the best choice
among the items from there on. The result is exact if each cost has a class of its own.
Otherwise it is a heuristic, but each entry keeps its true cost, so the budget always
holds.
"""

import math
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints, helper, kernel
from nx_khop.arrays.paths import preorder
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import UNUSED, Tree, paths_along

# The entries of a table at the most, unless that leaves too few classes of cost.
MOST_ENTRIES = 1_000_000
FEWEST_CLASSES = 16

# The classes where costs have no unit that is large enough to give each its own.
CLASSES = 256

# Each further pass divides what the one before has left into classes of its own.
PASSES = 3

# A multiplier is sought within this factor of a tree's mean, by so many halvings.
MULTIPLIERS = 1e12
BISECTIONS = 14


class _Items(NamedTuple):
    node: Ints
    level: Ints  # twice the depth, and one more for a hub cost
    cost: Floats
    prize: Floats
    forced: Flags


class _Table(NamedTuple):
    cost: Floats  # (items + 1, classes) infinite where the class has no choice
    prize: Floats  # (items + 1, classes)
    source: Ints  # (items, classes) the class of the rest if the item is taken, or -1
    skip: Ints  # (items,) the next item that is not below
    width: float  # of a class
    budget: float
    multiplier: float  # decides between unlike costs in one class


@helper
def _add_item(items: _Items, table: _Table, i: int) -> None:
    cost, prize = table.cost, table.prize
    for c in range(cost.shape[1]):
        cost[i, c] = np.inf if items.forced[i] else cost[table.skip[i], c]
        prize[i, c] = prize[table.skip[i], c]
        table.source[i, c] = -1
    for c in range(cost.shape[1]):
        spent = cost[i + 1, c] + items.cost[i]
        if spent <= table.budget:
            to = int(spent / table.width + 0.5)
            won = prize[i + 1, c] + items.prize[i]
            if table.multiplier * (won - prize[i, to]) > spent - cost[i, to]:
                cost[i, to] = spent
                prize[i, to] = won
                table.source[i, to] = c


@kernel
def _pack(items: _Items, table: _Table, taken: Flags) -> None:
    count = len(taken)
    for i in range(count - 1, -1, -1):
        after = i + 1
        while after < count and items.level[after] > items.level[i]:
            after = table.skip[after]
        table.skip[i] = after
        _add_item(items, table, i)
    best = 0
    for c in range(table.cost.shape[1]):
        if table.cost[0, c] < np.inf and table.prize[0, c] > table.prize[0, best]:
            best = c
    i = 0
    while i < count:
        taken[i] = table.source[i, best] >= 0
        best = table.source[i, best] if taken[i] else best
        i = i + 1 if taken[i] else table.skip[i]


def _items(instance: Instance, tree: Tree, kept: Tree) -> _Items:
    """Return a tree's items. Those of the kept subtree are forced, and cost nothing."""
    nodes = np.flatnonzero(tree.is_linked)
    nodes = nodes[np.argsort(preorder(tree.links(), instance.size)[nodes])]
    pays = (tree.has_children() & (instance.hub_cost > 0))[nodes]
    node = nodes.repeat(1 + pays)
    is_hub_cost = np.diff(node, prepend=UNUSED) == 0
    forced = np.where(is_hub_cost, kept.has_children()[node], kept.depth[node] > 0)
    cost = np.where(is_hub_cost, instance.hub_cost[node], tree.paid[node])
    if instance.has_free_root:  # which even an empty tree has paid for
        cost[tree.parent[node] == ROOT] = 0
    prize = np.where(is_hub_cost | forced, 0, instance.prize[node])
    level = 2 * tree.depth[node].astype(np.int64) + is_hub_cost
    return _Items(node, level, np.where(forced, 0, cost), prize, forced)


def is_exact(instance: Instance, tree: Tree) -> bool:
    """Return whether each cost up to the budget gets a class of its own."""
    items = tree.link_count * (1 if instance.hub_costs is None else 2)
    return bool(instance.budget * items <= MOST_ENTRIES * instance.spending_unit)


def _filled(instance: Instance, tree: Tree, kept: Tree, multiplier: float) -> Tree:
    """Return the kept subtree, with what the rest of the budget buys of the tree."""
    items = _items(instance, tree, kept)
    count = len(items.node)
    left = instance.budget - kept.spent
    width = instance.spending_unit or 1.0
    if not is_exact(instance, tree):
        classes = min(max(MOST_ENTRIES // count, FEWEST_CLASSES), CLASSES)
        width = left / classes or 1.0
    shape = count + 1, int(left / width + 0.5) + 1
    cost, prize = np.empty((2, *shape))
    cost[count] = np.inf
    cost[count, 0] = prize[count] = 0
    source = np.empty(shape, np.int32)
    table = _Table(
        cost, prize, source, np.empty(count, np.int64), width, left, multiplier
    )
    taken = np.zeros(count, np.bool_)
    _pack(items, table, taken)
    parent = np.full(instance.size, UNUSED)
    parent[items.node[taken]] = tree.parent[items.node[taken]]
    return paths_along(instance, parent, tree.paid) or kept


def within_budget(instance: Instance, tree: Tree, multiplier: float) -> Tree | None:
    """Return a subtree with much prize, or None if the terminals exceed the budget."""
    kept = best_subtree(instance, tree, 0.0)
    if instance.has_free_root and instance.prize.max() < np.inf:  # it may have moved
        kept = paths_along(instance, np.full(instance.size, UNUSED), tree.paid) or kept
    if kept.spent > instance.budget:
        return None
    for _ in range(1 if is_exact(instance, tree) else PASSES):
        more = _filled(instance, tree, kept, multiplier)
        if more.forgone >= kept.forgone or more.spent > instance.budget:
            break
        kept = more
    return kept


def critical_multiplier(instance: Instance, tree: Tree) -> float:
    """Return about the worth of a unit of prize at which the budget is just spent."""
    mean = (tree.spent or 1.0) / (instance.prize_sum or 1.0)
    low, high = np.clip(
        [mean / MULTIPLIERS, mean * MULTIPLIERS], 1e-300, 1e300
    ).tolist()
    for _ in range(BISECTIONS):
        multiplier = math.sqrt(low) * math.sqrt(high)
        subtree = best_subtree(instance, tree, multiplier)
        is_short = subtree.spent <= instance.budget and subtree.forgone > tree.forgone
        low, high = (multiplier, high) if is_short else (low, multiplier)
    return high
