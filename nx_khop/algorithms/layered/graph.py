"""The layered graph, in which a k-hop tree is a Steiner arborescence."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, join, ranges
from nx_khop.arrays.chains import Chains
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.model.budget import Budget
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.tree import Tree

NOBODY = -1


class LayeredGraph(NamedTuple):
    """Nodes are copies of the instance's vertices; node 0 is the root.

    A tree enters at most one copy of each vertex, and one of each terminal.
    """

    arcs: Arcs  # sorted by tail
    vertex: Ints  # (nodes,) what each node is a copy of
    depth: Ints  # (nodes,) ascending; the least depth that the node stands for
    owner: Ints  # (nodes,) the number of the terminal that it is a copy of, or NOBODY
    site: Ints  # (nodes,) the vertex itself or, for a cell of vertices, one of them
    live: Flags  # (nodes,) false for those that have lost all their arcs
    exact: bool = True  # whether its trees are the instance's, or only bound them

    @property
    def size(self) -> int:
        return len(self.vertex)

    @property
    def terminal_count(self) -> int:
        return int(self.owner.max()) + 1

    @property
    def root_arcs(self) -> int:
        """How many arcs leave the root. They come first."""
        return int(self.arcs.tail.searchsorted(np.int32(ROOT + 1)))

    def keep(self, which: Ints) -> "LayeredGraph":
        arcs = self.arcs.select(which)
        live = np.zeros(self.size, np.bool_)
        live[arcs.tail] = live[arcs.head] = True
        return self._replace(arcs=arcs, live=live)


def layered(
    instance: Instance, arcs: Arcs, vertex: Ints, depth: Ints, site: Ints | None = None
) -> LayeredGraph:
    """Mark the copies of the terminals in a graph whose arcs are sorted by tail."""
    number = np.full(max(instance.size, vertex.max() + 1), NOBODY, np.int32)
    number[instance.terminals] = np.arange(len(instance.terminals))
    vertex = vertex.astype(np.int32)
    depth = depth.astype(np.int32)
    site = vertex if site is None else site.astype(np.int32)
    return LayeredGraph(
        arcs, vertex, depth, number[vertex], site, np.ones(len(vertex), np.bool_)
    )


def _links_by_depth(instance: Instance, budget: Budget) -> Iterator[Adjacency]:
    """The links that an optimal tree may use out of each depth below k."""
    useful = instance.links.useful(budget).outgoing
    if not instance.closure:
        yield from [useful] * instance.k
        return
    radii = instance.radii(budget)
    for radius in radii:
        if radius is radii[0]:  # as wide as the root's own links
            yield useful
        else:
            short = np.flatnonzero(useful.cost <= radius.take(useful.other))
            start = short.searchsorted(useful.start)
            yield Adjacency(start, useful.other.take(short), useful.cost.take(short))


def unrolled_size(instance: Instance, budget: Budget, merged: bool = True) -> int:
    """At least the number of arcs of `unroll`."""
    if instance.closure:
        _, *below_root = _links_by_depth(instance, budget)
        return instance.size + sum(len(links.cost) for links in below_root)
    least, greatest = instance.depth_window
    degree = np.diff(instance.links.useful(budget).outgoing.start)
    if merged and instance.chains:
        degree = np.bincount(instance.chains.arcs.tail, minlength=instance.size)
    copies = np.maximum(np.minimum(greatest, instance.k - 1) - least + 1, 0)
    return int(degree @ copies.astype(np.int64))


def unroll(instance: Instance, budget: Budget, merged: bool = True) -> LayeredGraph:
    """One node for each vertex at each depth that it can have, and its links.

    If merged, a chain is one arc that spans several depths, with no nodes inside.
    """
    if merged and instance.chains:
        return _unroll_chains(instance, instance.chains, budget)
    greatest = instance.depth_window[1]
    layers = [np.array([ROOT])]
    parts = []
    first = 0
    for depth, (start, other, cost) in enumerate(_links_by_depth(instance, budget), 1):
        budget.check()
        degree = np.diff(start)
        above = layers[-1]
        links = ranges(start[above], degree[above])
        tail = np.repeat(
            np.arange(first, first + len(above), dtype=np.int32), degree[above]
        )
        head = other.take(links)
        if not (fits := (greatest >= depth).take(head)).all():
            links, tail, head = links[fits], tail[fits], head[fits]
        present = np.zeros(instance.size, np.bool_)
        present[head] = True
        first += len(above)
        node = np.cumsum(present, dtype=np.int32) + np.int32(first - 1)
        parts.append(Arcs(tail, node.take(head), cost.take(links)))
        layers.append(np.flatnonzero(present))
    depths = np.repeat(np.arange(len(layers)), [len(layer) for layer in layers])
    return layered(instance, join(*parts), np.concatenate(layers), depths)


def _unroll_chains(instance: Instance, chains: Chains, budget: Budget) -> LayeredGraph:
    """Until all are known, a node is named by its depth x the size + its vertex."""
    size = instance.size
    greatest = instance.depth_window[1]
    start = chains.arcs.tail.searchsorted(np.arange(size + 1, dtype=np.int32))
    degree = np.diff(start)
    waiting = np.array([ROOT], np.int64)
    names, used, tails, heads = [], [], [], []
    first = 0
    while len(waiting):
        budget.check()
        depth = int(waiting[0]) // size
        layer, waiting = np.split(waiting, waiting.searchsorted([(depth + 1) * size]))
        vertex = layer - depth * size
        links = ranges(start[vertex], degree[vertex])
        tail = np.repeat(np.arange(first, first + len(layer)), degree[vertex])
        head = chains.arcs.head[links]
        arrival = depth + chains.length[links]
        fits = arrival <= greatest[head]
        names.append(layer)
        used.append(links[fits])
        tails.append(tail[fits].astype(np.int32))
        heads.append((arrival * size + head)[fits])
        waiting = np.union1d(waiting, heads[-1])
        first += len(layer)
    name = np.concatenate(names)
    parts = [
        Arcs(tail, name.searchsorted(head).astype(np.int32), chains.arcs.cost[links])
        for tail, head, links in zip(tails, heads, used)
    ]
    return layered(instance, join(*parts), name % size, name // size)


def flat(instance: Instance) -> LayeredGraph:
    """The graph itself, with one copy of each vertex: it knows no hop limit."""
    hops = instance.breadth_first.distance
    vertex = np.argsort(hops, kind="stable")
    node = np.argsort(vertex).astype(np.int32)
    tail, head, cost = instance.links.arcs.select(instance.links.arcs.head != ROOT)
    arcs = Arcs(node[tail], node[head], cost)
    arcs = arcs.select(np.argsort(arcs.tail, kind="stable"))
    return layered(instance, arcs, vertex, hops[vertex])


def in_tree_order(graph: LayeredGraph, instance: Instance, tree: Tree) -> LayeredGraph:
    """Number the terminals as a walk round a good tree meets them.

    Neighbours then share a block, and since their moats are alike, few lanes idle.
    """
    number = np.argsort(np.argsort(tree.preorder()[instance.terminals])).astype(
        np.int32
    )
    return graph._replace(owner=np.append(number, np.int32(NOBODY))[graph.owner])


def thin_out_terminals(graph: LayeredGraph, stride: int) -> LayeredGraph:
    """Ask only for every so many terminals, which can only make a tree cheaper."""
    number, skipped = np.divmod(graph.owner, np.int32(stride))
    owner = np.where(skipped, np.int32(NOBODY), number)
    return graph._replace(owner=owner, exact=False)
