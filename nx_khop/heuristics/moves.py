"""The choice of moves that suits an instance."""

import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.heuristics.annealing import anneal
from nx_khop.heuristics.exchanges import exchange_paths
from nx_khop.heuristics.grafting import attach, grown_tree
from nx_khop.heuristics.relocation import relocated
from nx_khop.heuristics.sampling import sample_shortlist
from nx_khop.heuristics.shortening import shortened
from nx_khop.model.exchange_arguments import deepest, links_to_try
from nx_khop.model.links import ROOT, Shortlist
from nx_khop.model.record import Record
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import Tree, distances, keeps_limits, tree_of_arcs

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

# The most links by which a free root moves in one attempt.
ROOT_STRIDE = 3

# The share of its cost that an edge of a guiding tree keeps.
FOLLOWED = 0.5


def grow(
    record: Record, price: Floats, order: Ints, centre: Ints | None = None
) -> Tree:
    """Attach the terminals in order, at the given prices of the incoming arcs.

    Under limits on both hops and length that can fail, and the best tree stands in. So
    does its centre, if one is needed and none is given.
    """
    instance = record.instance
    priced = instance.links.incoming._replace(cost=price)
    if instance.centres and centre is None:
        centre = np.flatnonzero(record.tree.depth == 1)[: instance.centres]
    grown = attach(priced, order, instance, record.resources, centre)
    return grown_tree(instance, grown) or record.tree


def perturb(record: Record, schedule: tuple[int, float]) -> None:
    """One more attempt at a better tree than the best."""
    improve(record, _start_of_attempt(record), schedule)


def _start_of_attempt(record: Record) -> Tree:
    """A node near the root can pass a child on only if that has hops to spare."""
    instance = record.instance
    tree = record.tree
    if instance.closure:
        return tree
    if instance.constraints and not (record.has_tree or instance.centres):
        if record.rng.random() < 0.5:
            return tree_of_arcs(instance, instance.breadth_first.previous)
    elif instance.constraints and instance.spanning:  # which has no paths to grow anew
        return tree
    head, tail, cost = instance.links.incoming.arcs()
    discount = np.where(tree.parent[head] == tail, 0.7, 1.0)
    price = cost * discount * record.rng.uniform(0.7, 1.3, len(cost))
    centre = None
    near_top = np.flatnonzero((tree.depth > 0) & (tree.depth <= ROOT_STRIDE + 1))
    if instance.has_free_root and len(near_top):
        centre = instance.links.gateway[1][record.rng.choice(near_top, 1)]
    elif instance.has_centre and record.rng.random() < 0.5:
        choices = np.flatnonzero(np.isin(head, near_top) & (tail != ROOT))
        arc = record.rng.choice(choices)
        centre = np.array([head[arc], tail[arc]])[: instance.centres]
    return grow(record, price, record.rng.permutation(instance.terminals), centre)


def follow(record: Record, guide: Tree) -> Tree:
    """A tree within the limits, and near one that is not."""
    instance = record.instance
    if instance.closure:
        return shortened(instance, guide)
    head, tail, cost = instance.links.incoming.arcs()
    followed = (guide.parent[head] == tail) | (guide.parent[tail] == head)
    needs = (guide.depth + instance.reserve).astype(float)
    if instance.length_limits is not None:
        needs = distances(instance, guide) - instance.length_limits
    order = instance.terminals[np.argsort(-needs[instance.terminals], kind="stable")]
    return grow(record, np.where(followed, FOLLOWED * cost, cost), order)


def improve(record: Record, tree: Tree, schedule: tuple[int, float]) -> Tree:
    """Offer a tree, then offer and return its local optimum."""
    instance = record.instance
    if not keeps_limits(instance, tree):
        tree = follow(record, tree)
    tree = best_subtree(instance, tree)
    record.offer(tree)
    if record.finished or not keeps_limits(instance, tree):
        return tree
    # Annealing moves single links, which cannot replace a path of relays. So on edges
    # path exchanges follow. They also do better where no limit on hops or degree binds.
    if instance.closure or instance.constraints or instance.k < deepest(instance):
        tree = anneal(record, _near_links(record, tree), tree, schedule)
    if not instance.closure:
        tree = _exchanged(record, tree)
    elif instance.centres or not instance.links.listable:
        tree = relocated(record, tree)
    tree = best_subtree(instance, tree)
    record.offer(tree)
    return tree


def _near_links(record: Record, tree: Tree) -> Shortlist:
    """Return the links that annealing may use: all, or a sample around the tree."""
    if record.instance.links.listable:
        return links_to_try(record.instance, record.resources)
    return sample_shortlist(record, tree)


def _exchanged(record: Record, tree: Tree) -> Tree:
    """Exchange paths while that saves, or while it moves along a plateau."""
    idle = 0
    while idle < PLATEAU_PASSES and tree.cost > record.bound:
        before = tree
        tree = exchange_paths(record, tree)
        gap = tree.cost - record.bound
        worthwhile = min(WORTHWHILE_SAVING * tree.cost, WORTHWHILE_GAIN * gap)
        idle = 0 if before.cost - tree.cost > worthwhile else idle + 1
        moved = np.count_nonzero(tree.parent != before.parent)
        if idle and moved <= WIDE_PLATEAU * np.count_nonzero(tree.depth > 0):
            break
    return tree
