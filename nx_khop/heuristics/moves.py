"""The choice of moves that suits an instance."""

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.heuristics.annealing import anneal
from nx_khop.heuristics.exchanges import exchange_paths
from nx_khop.heuristics.grafting import attach, grown_tree
from nx_khop.heuristics.rewiring import rewire
from nx_khop.heuristics.sampling import sample_shortlist
from nx_khop.heuristics.shortening import shortened
from nx_khop.model.exchange_arguments import is_unlimited, links_to_try
from nx_khop.model.links import ROOT, Shortlist
from nx_khop.model.record import Record
from nx_khop.model.shortcuts import shortcut
from nx_khop.model.subtrees import best_subtree
from nx_khop.model.tree import Tree, distances, keeps_limits, tree_of, tree_of_arcs
from nx_khop.rules.degree_limit import Degrees, degrees_of

# Schedules of annealing: sweeps over the tree, and the first temperature in median
# links. More sweeps cost time; more heat leaves the starting tree further behind.
POLISH = 5, 0.03
EXPLORE = 40, 0.25

# Under a degree limit fewer sweeps leave no time to find the right penalties.
REWIRED_SWEEPS = 30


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
    return grown_tree(instance, grown, instance.links.incoming) or record.tree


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
    if degrees := degrees_of(instance):
        return _within_degrees(record, degrees, tree, schedule)
    return _local_optimum(record, tree, schedule) or tree


def _within_degrees(
    record: Record, degrees: Degrees, tree: Tree, schedule: tuple[int, float]
) -> Tree:
    """Single links cannot replace a path of relays, so on edges exchanges do that."""
    instance = record.instance
    if instance.links.listable:
        near = links_to_try(instance, record.resources).incoming
    else:
        near = sample_shortlist(record, tree).incoming
    edges = Shortlist(instance.links.incoming, instance.links.outgoing)
    has_paths = not instance.closure and not instance.spanning
    sweeps, heat = max(schedule[0], REWIRED_SWEEPS), schedule[1]
    if has_paths:
        tree = exchange_paths(instance, edges, tree, record.rng, record.resources)
    tree = rewire(record, degrees.most, near, tree, (sweeps, heat))
    if has_paths:
        tree = _exchanged(record, edges, tree)
    tree = best_subtree(instance, tree)
    record.offer(tree)
    return tree


@shortcut(
    closure="hubs hub_cost hop_limits prizes diameter length_limit root_cost free_root",
    edges="hub_cost hop_limits prizes diameter length_limit free_root",
)
def _local_optimum(record: Record, tree: Tree, schedule: tuple[int, float]) -> Tree:
    """Annealing knows no lengths. In a closure its tree is shortened afterwards."""
    instance = record.instance
    resources = record.resources
    has_lengths = instance.length_limits is not None
    links = Shortlist(instance.links.incoming, instance.links.outgoing)
    if not is_unlimited(instance) and (instance.closure or not has_lengths):
        tree = _with_useful_links(record, tree)
        if instance.links.listable:
            listed = links_to_try(instance, resources)
        else:
            listed = sample_shortlist(record, tree)
        links = listed if instance.closure else links
        annealed = anneal(instance, listed, tree, schedule, record.rng, resources)
        annealed = shortened(instance, annealed)
        tree = tree if has_lengths and annealed.cost > tree.cost else annealed
    if has_lengths or not instance.closure:
        tree = _exchanged(record, links, tree)
    tree = best_subtree(instance, tree)
    record.offer(tree)
    return tree


def _exchanged(record: Record, links: Shortlist, tree: Tree) -> Tree:
    """Exchange paths while that saves, or while it moves along a plateau."""
    idle = 0
    while idle < PLATEAU_PASSES and tree.cost > record.bound:
        before = tree
        tree = exchange_paths(
            record.instance, links, tree, record.rng, record.resources
        )
        gap = tree.cost - record.bound
        worthwhile = min(WORTHWHILE_SAVING * tree.cost, WORTHWHILE_GAIN * gap)
        idle = 0 if before.cost - tree.cost > worthwhile else idle + 1
        moved = np.count_nonzero(tree.parent != before.parent)
        if idle and moved <= WIDE_PLATEAU * np.count_nonzero(tree.depth > 0):
            break
    return tree


def _with_useful_links(record: Record, tree: Tree) -> Tree:
    """Annealing finds a node's children in the shortlist, so each link must be there.

    A distance may round differently from its two ends, hence the margin.
    """
    tail, head, cost = tree.links()
    direct = record.instance.links.useless_from[head]
    useless = (direct <= cost * (1 + 1e-12)) & (tail != ROOT)
    if not useless.any():
        return tree
    direct = record.instance.links.from_root[head]
    links = Arcs(np.where(useless, ROOT, tail), head, np.where(useless, direct, cost))
    return tree_of(record.instance, links)
