"""Build the layered graph of an instance.

Each vertex gets a copy for each depth that it can have, and each useful link an arc for
each depth. Three dominance rules make that smaller: a chain is one arc that spans
several depths, depths that no limit tells apart are one layer, and without any limit
the graph itself serves. The rules then add hub costs, penalty arcs and selectors.
"""

from collections.abc import Iterator

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, join, ranges
from nx_khop.arrays.chains import Chains
from nx_khop.arrays.indexing import marked, stable_order
from nx_khop.layered.expansion import first_copies
from nx_khop.layered.selectors import selector_rows, with_selectors
from nx_khop.model.dominance import (
    is_unlimited,
    layer_count,
    links_to_try,
    whole_chains,
)
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph, layered
from nx_khop.model.links import ROOT
from nx_khop.model.radii import level_radii
from nx_khop.rules.hubs import with_hub_costs
from nx_khop.rules.length_limit import with_lengths
from nx_khop.rules.prizes import with_penalty_arcs
from nx_khop.run.resources import Resources


def _links_by_depth(
    instance: Instance, count: int, resources: Resources
) -> Iterator[Adjacency]:
    """Yield the links that an optimal tree may use out of each of the first depths."""
    useful = links_to_try(instance, resources).outgoing
    if not instance.closure:
        yield from [useful] * count
        return
    radii = level_radii(instance, resources)
    for radius in radii[:count]:
        if radius is radii[0]:  # as wide as the root's own links
            yield useful
        else:
            short = np.flatnonzero(useful.cost <= radius.take(useful.other))
            start = short.searchsorted(useful.start)
            yield Adjacency(start, useful.other.take(short), useful.cost.take(short))


def _depths_with_arcs(instance: Instance, merged: bool) -> int:
    """Return how many layers have arcs out. A merged one has them within itself."""
    return min(layer_count(instance) + 1, instance.k) if merged else instance.k


def unrolled_size(instance: Instance, resources: Resources, merged: bool = True) -> int:
    """Return at least the number of arcs that `unroll` would build."""
    if merged and is_unlimited(instance):
        return instance.links.arcs.number
    arcs = _links_in_layers(instance, resources, merged)
    arcs += selector_rows(instance) * instance.size + len(instance.customers)
    if instance.centres == 2:
        arcs += len(links_to_try(instance, resources).outgoing.cost) // 2
    return 2 * arcs if instance.is_charged[instance.hubs].any() else arcs


def _links_in_layers(instance: Instance, resources: Resources, merged: bool) -> int:
    count = _depths_with_arcs(instance, merged)
    if instance.closure:
        _, *below_root = _links_by_depth(instance, count, resources)
        return instance.size + sum(len(links.cost) for links in below_root)
    least, greatest = instance.depth_window
    degree = links_to_try(instance, resources).outgoing.degree
    if merged and (chains := whole_chains(instance)):
        degree = np.bincount(chains.arcs.tail, minlength=instance.size)
    last = count - 1
    if count < instance.k:
        least = np.minimum(least, last)
    copies = np.maximum(np.minimum(greatest, last) - least + 1, 0)
    return int(degree @ copies.astype(np.int64))


def unroll(
    instance: Instance, resources: Resources, merged: bool = True
) -> LayeredGraph:
    """Return the layered graph of an instance.

    If merged, a chain is one arc that spans several depths, with no nodes inside, and
    the depths that no limit tells apart are one.
    """
    if merged and is_unlimited(instance):
        return _one_layer(instance)
    if merged and (chains := whole_chains(instance)):
        graph = _unroll_chains(instance, chains, resources)
    else:
        graph = _unroll_links(instance, merged, resources)
    graph = with_lengths(graph, instance)
    graph = with_penalty_arcs(with_hub_costs(graph, instance), instance)
    graph = with_selectors(graph, instance, resources)
    if len(graph.limit):
        return first_copies(graph, resources.memory)
    for constraint in instance.constraints:
        graph = constraint.with_copies(graph, resources.memory)
    return graph


def _unroll_links(
    instance: Instance, merged: bool, resources: Resources
) -> LayeredGraph:
    """Return the layers with an arc for each link and depth."""
    least, greatest = instance.depth_window
    last = layer_count(instance) if merged else instance.k
    count = _depths_with_arcs(instance, merged)
    layers = [np.array([ROOT])]
    parts = []
    first = 0
    for depth, useful in enumerate(_links_by_depth(instance, count, resources), 1):
        resources.check()
        start, other, cost = useful
        degree = np.diff(start)
        above = layers[-1]
        links = ranges(start[above], degree[above])
        tail = np.repeat(
            np.arange(first, first + len(above), dtype=np.int32), degree[above]
        )
        head = other.take(links)
        possible = greatest >= min(depth, last)
        if not (fits := possible.take(head)).all():
            links, tail, head = links[fits], tail[fits], head[fits]
        if depth <= last:
            layer = np.flatnonzero(marked(head, instance.size))
            if depth == last < instance.k:  # its own arcs may lead to any node
                layer = np.flatnonzero(possible)
                layer = layer[stable_order(least[layer])]
            first += len(above)
            node = np.empty(instance.size, np.int32)
            node[layer] = np.arange(first, first + len(layer))
            layers.append(layer)
        parts.append(Arcs(tail, node.take(head), cost.take(links)))
    depths = np.repeat(np.arange(len(layers)), [len(layer) for layer in layers])
    return layered(instance.terminals, join(*parts), np.concatenate(layers), depths)


def _unroll_chains(
    instance: Instance, chains: Chains, resources: Resources
) -> LayeredGraph:
    """Return the layers with an arc for each chain and depth.

    Until all nodes are known, each is named by its depth x the size + its vertex.
    """
    size = instance.size
    greatest = instance.depth_window[1]
    start = chains.arcs.tail.searchsorted(np.arange(size + 1, dtype=np.int32))
    degree = np.diff(start)
    waiting = np.array([ROOT], np.int64)
    names, used, tails, heads = [], [], [], []
    first = 0
    while len(waiting):
        resources.check()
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
    return layered(instance.terminals, join(*parts), name % size, name // size)


def _one_layer(instance: Instance) -> LayeredGraph:
    """Return the graph itself as a layered one, with one copy of each vertex."""
    hops = instance.breadth_first.distance
    vertex = stable_order(hops)
    node = np.argsort(vertex).astype(np.int32)
    arcs = instance.links.arcs.select(instance.links.arcs.head != ROOT).renumbered(node)
    arcs = arcs.select(stable_order(arcs.tail))
    graph = layered(instance.terminals, arcs, vertex, hops[vertex])
    graph = with_penalty_arcs(with_hub_costs(graph, instance), instance)
    return with_selectors(graph, instance, Resources())
