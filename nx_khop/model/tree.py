"""A rooted tree as arrays, and the functions that build and check one.

Each builder ends in `paths_along`, which keeps only the terminals' paths and works out
the depths and the costs anew.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints, int32, kernel
from nx_khop.arrays.indexing import count_by, marked
from nx_khop.arrays.paths import sums_from_the_top
from nx_khop.model.centring import hang_from_centre, spine_of
from nx_khop.model.cost_unit import UP
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT

UNUSED = -1
ASTRAY = -2


class Tree(NamedTuple):
    """A tree on some of an instance's nodes, with each node's parent and depth."""

    parent: Ints  # (nodes,) UNUSED for the root and outside the tree
    paid: Floats  # (nodes,) the cost of the link from the parent, else 0
    depth: Ints  # (nodes,) UNUSED outside the tree
    hub_costs: float = 0.0  # of all its hubs; infinite if one is not allowed
    forgone: float = 0.0  # the prizes of the customers that it leaves out

    @property
    def spent(self) -> float:
        return float(self.paid.sum()) + self.hub_costs

    @property
    def cost(self) -> float:
        return self.spent + self.forgone

    @property
    def is_linked(self) -> Flags:
        """The nodes of the tree, but for the root."""
        return self.depth > 0

    @property
    def link_count(self) -> int:
        return int(np.count_nonzero(self.is_linked))

    @property
    def tops(self) -> int:
        """How many children the root has."""
        return int(np.count_nonzero(self.parent == ROOT))

    def links(self) -> Arcs:
        return links_into(self.is_linked, self.parent, self.paid)

    def has_children(self) -> Flags:
        return marked(self.parent, len(self.parent) + 1)[:UNUSED]

    def labels(self, k: int) -> Ints:
        """Return each node's depth, with k + 1 outside the tree."""
        return np.where(self.depth == UNUSED, int32(k + 1), self.depth)


@kernel
def _measure_depths(parent: Ints, terminals: Ints, depth: Ints) -> None:
    """Set the depths on each terminal's path, or mark it as ASTRAY."""
    for terminal in terminals:
        v = terminal
        steps = 0
        while v != UNUSED and depth[v] == UNUSED:
            depth[v] = ASTRAY
            v = parent[v]
            steps += 1
        if v != UNUSED and depth[v] != ASTRAY:
            top = depth[v]
            v = terminal
            for below in range(steps, 0, -1):
                depth[v] = top + below
                v = parent[v]


def fits(instance: Instance, tree: Tree) -> bool:
    """Return whether a tree keeps the limits on hops, and has only allowed hubs."""
    if instance.has_centre and tree.tops > 1:
        return False
    return bool((tree.depth <= instance.limit).all()) and tree.hub_costs < np.inf


def distances(instance: Instance, tree: Tree) -> Floats:
    """Return the length of each node's path from the root; 0 outside the tree."""
    links = tree.links()
    lengths = links._replace(cost=instance.links.length_of(links))
    return sums_from_the_top(lengths, instance.size)[0]


def keeps_limits(instance: Instance, tree: Tree) -> bool:
    """Return whether a tree keeps the limits on hops, hubs and length."""
    limits = instance.length_limits
    return fits(instance, tree) and (
        limits is None or bool((distances(instance, tree) <= limits).all())
    )


def trimmed(instance: Instance, parent: Ints, paid: Floats) -> Tree | None:
    """Return the terminals' paths along `parent`, hung from sites or from the centre.

    It is None if a path misses the root.
    """
    tree = paths_along(instance, parent, paid)
    if tree and instance.links.has_sites:
        return _from_sites(instance, tree)
    if tree is None or not instance.centres:
        return tree
    tree.paid[tree.parent == ROOT] = instance.big_m
    if tree.tops > 1:  # too dear to be of use
        return tree
    spine = spine_of(tree.parent, tree.depth, instance.terminals)
    twin = hang_from_centre(tree.parent, tree.paid, spine)
    centred = paths_along(instance, tree.parent, tree.paid)
    if centred and instance.centres == 2:
        centred.depth[(spine.meets >= tree.depth[twin]) & tree.is_linked] -= 1
    return centred


def _from_sites(instance: Instance, tree: Tree) -> Tree | None:
    """Return the tree in which only sites hang from the extra root.

    Any other child of it hangs from its gateway. Of several free roots the most
    promising stays, and any with a compulsory terminal.
    """
    links = instance.links
    parent, paid, *_ = tree
    tops = np.flatnonzero(parent == ROOT)
    if links.closure:
        least = np.inf if instance.centres else paid[tops]
        routed = tops[links.root_arc[tops] > least * UP]
        routed = np.union1d(routed, tops[links.root_arc[tops] == np.inf])
        distance, site = links.gateway
        parent[routed], paid[routed] = site[routed], distance[routed]
        parent[site[routed]] = ROOT
        tops = np.flatnonzero(parent == ROOT)
    paid[tops] = links.root_arc[tops]
    if instance.centres and len(tops) > 1:
        top = sums_from_the_top(links_into(parent > ROOT, parent, paid), len(paid))[1]
        gain = np.maximum(instance.prize - paid * (parent != ROOT), 0)
        gain = np.bincount(top, gain)[tops]
        is_dropped = gain < np.inf
        is_dropped[gain.argmax()] = False
        parent[tops[is_dropped]] = UNUSED
    return paths_along(instance, parent, paid)


def paths_along(instance: Instance, parent: Ints, paid: Floats) -> Tree | None:
    """Return the terminals' paths along `parent`, or None if one misses the root.

    A customer whose path misses it is left out. A free root is paid for even if the
    tree is empty.
    """
    parent = np.ascontiguousarray(parent, np.int32)
    depth = np.full(instance.size, UNUSED, np.int32)
    depth[ROOT] = 0
    _measure_depths(parent, instance.terminals, depth)
    astray = depth == ASTRAY
    forgone = float(instance.prize[astray].sum())
    if forgone == np.inf:
        return None
    depth[astray] = UNUSED
    linked = depth > 0
    tree = Tree(np.where(linked, parent, UNUSED), np.where(linked, paid, 0.0), depth)
    if instance.has_free_root and not linked.any():
        tree.paid[ROOT] = instance.big_m
    hub_costs = float(instance.hub_cost[tree.has_children()].sum())
    return tree._replace(hub_costs=hub_costs, forgone=forgone)


def repriced(instance: Instance, tree: Tree) -> Tree:
    """Return a tree of an instance with other prizes as a tree of this one."""
    settled = trimmed if instance.has_free_root else paths_along
    return settled(instance, tree.parent, tree.paid) or tree


def parents_in(links: Arcs, size: int) -> tuple[Ints, Floats]:
    """Return each node's parent, and the cost of its link. Its last link counts."""
    parent, paid = np.full(size, UNUSED, np.int32), np.zeros(size)
    parent[links.head], paid[links.head] = links.tail, links.cost
    return parent, paid


def links_into(nodes: Flags, parent: Ints, paid: Floats) -> Arcs:
    """Return the links from their parents to the nodes under a mask."""
    heads = np.flatnonzero(nodes).astype(np.int32)
    return Arcs(parent[heads], heads, paid[heads])


def tree_of(instance: Instance, links: Arcs) -> Tree:
    """Return the tree in links that reach every terminal. A node's last link counts."""
    tree = trimmed(instance, *parents_in(links, instance.size))
    if tree is None:
        raise RuntimeError("a fault in nx-khop: a method left a terminal unconnected")
    return tree


def tree_of_arcs(instance: Instance, parent: Ints, arcs: Arcs | None = None) -> Tree:
    """Return the tree of these parents, at the costs of some arcs or of the graph's."""
    arcs = arcs or instance.links.arcs
    return tree_of(instance, arcs.select(arcs.lie_in(parent)))


def as_links(instance: Instance, tree: Tree) -> Tree:
    """Return a tree of the graph's arcs as one in the instance's link model.

    In a closure, one link serves for a path that has no terminal and no fork.
    """
    if not instance.closure:
        return tree_of(instance, tree.links()) if instance.has_centre else tree
    links = tree.links()
    children = count_by(links.tail, instance.size)
    passed = (children == 1) & ~instance.is_terminal
    passed[ROOT] = False
    if instance.links.has_sites:
        passed[tree.parent == ROOT] = False
    below, top = sums_from_the_top(links.select(passed[links.tail]), instance.size)
    nodes = np.arange(instance.size)
    return tree_of(instance, Arcs(tree.parent[top], nodes, tree.paid[top] + below))
