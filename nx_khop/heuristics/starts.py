"""The trees from which every search starts."""

import numpy as np

from nx_khop.arrays.compiled import Ints
from nx_khop.heuristics.levelling import fill_levels
from nx_khop.heuristics.moves import POLISH, grow, improve
from nx_khop.heuristics.sampling import sample_labels
from nx_khop.heuristics.shortening import shortened
from nx_khop.heuristics.siting import resite
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.exchange_arguments import is_unlimited
from nx_khop.model.instance import Instance
from nx_khop.model.labels import star_of, tree_of_labels
from nx_khop.model.record import Record
from nx_khop.model.shortcuts import shortcut
from nx_khop.model.tree import (
    UNUSED,
    Tree,
    distances,
    paths_along,
    tree_of,
    tree_of_arcs,
)
from nx_khop.rules.degree_limit import degrees_of

# Below so many nodes, rounding the LP gives a good tree sooner than local search does.
LP_IS_QUICK = 300

# Nodes from which a closure gets a fair tree before its links are listed.
SLOW_TO_LIST = 600


def construct(record: Record) -> None:
    """Offer a first tree and bound whatever the clock says, and then a fair tree."""
    instance = record.instance
    first_tree(record)
    first_bound(record)
    if is_unlimited(instance) and instance.spanning and instance.links.symmetric:
        record.offer(tree_of(instance, instance.links.spanning_tree))
    if instance.closure and (degrees := degrees_of(instance)) and not record.has_tree:
        fill_levels(record, degrees)
    if is_slow_to_list(instance) and not record.finished:
        coarse_tree(record)
    # The LP of a free centre takes its first prices from the tree.
    needs_tree = instance.centres or instance.constraints or is_unlimited(instance)
    needs_tree = needs_tree or instance.size >= LP_IS_QUICK
    if needs_tree and instance.links.listable and not record.finished:
        fair_tree(record)


def is_slow_to_list(instance: Instance) -> bool:
    return instance.closure and instance.size >= SLOW_TO_LIST


def nearest_first(instance: Instance) -> Ints:
    """The terminals, by their distance from the root."""
    away = instance.links.root_distance[instance.terminals]
    return instance.terminals[np.argsort(away, kind="stable")]


def first_tree(record: Record) -> None:
    """Offer a tree in near-linear time, whatever the clock says."""
    instance = record.instance
    if instance.closure:
        tree = tree_of_labels(instance, sample_labels(instance, record.rng))
        record.offer(shortened(instance, tree))
        if instance.hub_costs is not None or instance.links.has_sites:
            record.offer(shortened(instance, star_of(instance)))
        return
    fewest = tree_of_arcs(instance, instance.breadth_first.previous)
    record.offer(fewest)
    if instance.length_limits is not None:
        for tree in fewest, tree_of_arcs(instance, instance.links.shortest.previous):
            record.offer(cut_back(instance, tree))


def cut_back(instance: Instance, tree: Tree) -> Tree | None:
    """Without the customers beyond a limit; None if another terminal is."""
    is_beyond = tree.depth > instance.limit
    if instance.length_limits is not None:
        is_beyond |= distances(instance, tree) > instance.length_limits
    return paths_along(instance, np.where(is_beyond, UNUSED, tree.parent), tree.paid)


def first_bound(record: Record) -> None:
    """Prove what one search can, whatever the clock says."""
    instance = record.instance
    links = instance.links
    if instance.spanning and links.symmetric:
        record.prove(links.spanning_tree.cost.sum() * (1 - ROUNDING))
    entering = links.incoming.cost[links.incoming.start[instance.terminals]]
    prize = instance.prize[instance.terminals]
    farthest = np.minimum(links.root_distance[instance.terminals], prize).max()
    record.prove(max(np.minimum(entering, prize).sum(), farthest) * (1 - ROUNDING))


@shortcut(closure="hubs hub_cost hop_limits prizes diameter root_cost free_root")
def coarse_tree(record: Record) -> None:
    """In a closure, offer a fair tree without a list of the links."""
    record.offer(resite(record, record.tree))


def fair_tree(record: Record) -> None:
    """After the first tree, offer a fair one from the list of the links."""
    instance = record.instance
    tree = record.tree
    if not instance.closure:
        tree = grow(record, instance.links.incoming.cost, nearest_first(instance))
    improve(record, tree, POLISH)
