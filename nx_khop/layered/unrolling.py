"""Build the layered graph of an instance.

Each vertex gets a copy for each depth that it can have, and each useful link an arc for
each depth. Two dominance rules make that smaller: a chain is one arc that spans
several depths, and depths that no limit tells apart are one layer. Without any limit
there is only one. The rules then add hub costs, penalty arcs and selectors.
"""

import numpy as np

from nx_khop.arrays.adjacency import NO_ARCS, Adjacency, Arcs, join, ranges, rows
from nx_khop.arrays.compiled import Floats
from nx_khop.arrays.indexing import marked, stable_order
from nx_khop.layered.expansion import first_copies
from nx_khop.layered.selectors import selector_rows, with_selectors
from nx_khop.model.dominance import (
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
    instance: Instance, resources: Resources, merged: bool
) -> list[Adjacency]:
    """Return the links or chains that an optimal tree may use out of each layer.

    A merged layer has them within itself.
    """
    count = min(layer_count(instance) + 1, instance.k) if merged else instance.k
    if merged and (chains := whole_chains(instance)):
        return [rows(chains.arcs, instance.size)] * count
    useful = links_to_try(instance, resources).outgoing
    if not instance.closure:
        return [useful] * count
    radii = level_radii(instance, resources)
    # The first radii are as wide as the root's own links.
    return [useful if r is radii[0] else _within(useful, r) for r in radii[:count]]


def _within(links: Adjacency, radius: Floats) -> Adjacency:
    """Return the links that cost no more than the radius of their heads."""
    short = np.flatnonzero(links.cost <= radius.take(links.other))
    start = short.searchsorted(links.start)
    return Adjacency(start, links.other.take(short), links.cost.take(short))


def unrolled_size(instance: Instance, resources: Resources, merged: bool = True) -> int:
    """Return at least the number of arcs that `unroll` would build."""

    arcs = _links_in_layers(instance, resources, merged)
    arcs += selector_rows(instance) * instance.size + len(instance.customers)
    if instance.centres == 2:
        arcs += len(links_to_try(instance, resources).outgoing.cost) // 2
    return 2 * arcs if instance.is_charged[instance.hubs].any() else arcs


def _links_in_layers(instance: Instance, resources: Resources, merged: bool) -> int:
    top, *below = _links_by_depth(instance, resources, merged)
    if instance.closure:
        return instance.size + sum(len(links.cost) for links in below)
    least, greatest = instance.depth_window
    last = len(below)
    if last + 1 < instance.k:
        least = np.minimum(least, last)
    copies = np.maximum(np.minimum(greatest, last) - least + 1, 0)
    return int(top.degree @ copies.astype(np.int64))


def unroll(
    instance: Instance, resources: Resources, merged: bool = True
) -> LayeredGraph:
    """Return the layered graph of an instance.

    If merged, a chain is one arc that spans several depths, with no nodes inside, and
    the depths that no limit tells apart are one.
    """
    graph = with_lengths(_layers(instance, resources, merged), instance)
    graph = with_penalty_arcs(with_hub_costs(graph, instance), instance)
    graph = with_selectors(graph, instance, resources)
    if len(graph.limit):
        return first_copies(graph, resources.memory)
    for constraint in instance.constraints:
        graph = constraint.with_copies(graph, resources.memory)
    return graph


def _layers(instance: Instance, resources: Resources, merged: bool) -> LayeredGraph:
    """Return the layers with an arc for each link or chain, and each depth."""
    least, greatest = instance.depth_window
    last = layer_count(instance) if merged else instance.k
    chains = whole_chains(instance) if merged else None
    layers = [np.array([ROOT])]
    parts = []
    first = 0
    under_way, arrival = NO_ARCS, np.zeros(0, int)  # the chains that end further down
    for depth, useful in enumerate(_links_by_depth(instance, resources, merged), 1):
        resources.check()
        above = layers[-1]
        degree = useful.degree[above]
        links = ranges(useful.start[above], degree)
        tail = np.arange(first, first + len(above), dtype=np.int32).repeat(degree)
        arcs = Arcs(tail, useful.other.take(links), useful.cost.take(links))
        if chains:
            arcs = join(under_way, arcs)
            arrival = np.append(arrival, depth - 1 + chains.length[links])
            goes_on = arrival > depth
            under_way, arrival = arcs.select(goes_on), arrival[goes_on]
            arcs = arcs.select(~goes_on)
        possible = greatest >= min(depth, last)
        if not (fits := possible.take(arcs.head)).all():
            arcs = arcs.select(fits)
        if depth <= last:
            layer = np.flatnonzero(marked(arcs.head, instance.size))
            if depth == last < instance.k:  # its own arcs may lead to any node
                layer = np.flatnonzero(possible)
                layer = layer[stable_order(least[layer])]
            first += len(above)
            node = np.empty(instance.size, np.int32)
            node[layer] = np.arange(first, first + len(layer))
            layers.append(layer)
        parts.append(arcs._replace(head=node.take(arcs.head)))
    depths = np.arange(len(layers)).repeat(list(map(len, layers)))
    arcs = join(*parts).by_tail() if chains else join(*parts)
    return layered(instance.terminals, arcs, np.concatenate(layers), depths)
