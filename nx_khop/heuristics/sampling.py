"""Sample hubs and links, so that local search works on a closure of any size.

A large closure has too many links to list. A first tree gets random hubs, in the
numbers that suit points in a plane. Annealing gets the tree's own links, and those
among a few candidates near its hubs.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.instance import Instance
from nx_khop.model.labels import leaf_labels, nearest_hubs, open_labels
from nx_khop.model.links import ROOT, Shortlist, shortlist
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree

# Levels that get hubs of their own, each by searches of the whole graph. In a deeper
# tree several share one set.
MOST_LEVELS = 10

# Links that a node gets from the candidates of each level: quality against time.
LINKS_PER_LEVEL = 12

# From few candidates, it gets those that exceed its best by up to so many mean links.
DETOUR = 2.0


# All nodes are candidates of the last level if they are less than so many times more.
EVERYONE = 3


def hub_counts(terminals: int, levels: int) -> Floats:
    """Return about how many nodes a good tree has within 1, ..., levels - 1 hops.

    In a plane, m nodes that hang from p hubs pay about m / sqrt(p). The total is least
    when each level pays twice as much as the one above it.
    """
    below = np.arange(levels - 1, 0, -1)
    share = (2.0**below - 1) / (2**levels - 1)
    return terminals ** (1 - share) * 4.0 ** (levels * share - below)


def sample_labels(instance: Instance, rng: np.random.Generator) -> Ints:
    """Return random depth labels, with a fitting number of terminals at each."""
    hubs = hub_counts(len(instance.terminals), min(instance.k, MOST_LEVELS))
    rank = rng.permutation(len(instance.terminals))
    label = np.full(instance.size, instance.k + 1, np.int32)
    label[instance.terminals] = 1 + np.searchsorted(hubs, rank)
    label[ROOT] = 0
    if instance.hub_costs is None:
        return label
    chosen = np.flatnonzero(label < instance.k)
    at_hubs = leaf_labels(instance)
    np.minimum.at(at_hubs, nearest_hubs(instance)[chosen], label[chosen])
    return at_hubs


def _step(instance: Instance, nodes: Ints, rng: np.random.Generator) -> Ints:
    """Return a random neighbour of each node."""
    start, other, _ = instance.links.incoming
    nodes = nodes[nodes != ROOT]
    return other[rng.integers(start[nodes], start[nodes + 1])]


def sample_shortlist(state: SearchState, tree: Tree) -> Shortlist:
    """Return the tree's links, and links among candidates to replace its hubs.

    A level's candidates are its hubs, nodes close to them, some nodes of the next
    level, and a few from anywhere.
    """
    instance = state.instance
    rng = state.rng
    resources = state.resources
    links = instance.links
    label = open_labels(instance, tree, instance.k)
    deepest = min(instance.k - 1, int(tree.depth.max()))
    levels = np.unique(np.linspace(1, deepest, MOST_LEVELS).round())
    candidates = [np.array([ROOT])]
    for level in levels:
        hubs = np.flatnonzero(label <= level)
        below = np.flatnonzero(label <= level + 1)
        near = _step(instance, hubs, rng)
        farther = _step(instance, _step(instance, _step(instance, near, rng), rng), rng)
        anywhere = rng.integers(instance.size, size=len(hubs) // 2)
        drawn = np.r_[rng.choice(below, len(hubs)), anywhere]
        new = nearest_hubs(instance)[np.r_[hubs, near, farther, drawn]]
        candidates.append(np.union1d(candidates[-1], new))
    everyone = np.union1d(candidates[-1], np.flatnonzero(tree.is_linked))
    everyone = np.union1d(everyone, instance.customers)
    if len(everyone) < EVERYONE * len(candidates[-1]):
        candidates[-1] = everyone[instance.hub_cost[everyone] < np.inf]
    parts = [tree.links(), links.root_links(everyone)]
    limited = np.flatnonzero(instance.reserve)
    for tails, heads in zip(candidates[1:], [*candidates[2:], everyone]):
        parts.append(_near_links(state, tails, np.union1d(heads, limited)))
    return shortlist(join(*parts), instance.size, resources)


def _near_links(state: SearchState, tails: Ints, heads: Ints) -> Arcs:
    """Return each head's links from its nearest tails.

    Rules can leave so few hubs that a search from each head would see the whole graph.
    The searches then start from the tails.
    """
    links = state.instance.links
    if state.instance.hub_costs is None or len(tails) ** 2 > LINKS_PER_LEVEL * len(
        heads
    ):
        return links.nearest(tails, heads, LINKS_PER_LEVEL, state.resources)
    nearest = shortest_paths(links.outgoing, tails).distance
    range_ = np.minimum(nearest + DETOUR * nearest[heads].mean(), links.from_root)
    return links.within(tails, heads, range_, state.resources)
