"""The graph on which hops are lengths."""

import numpy as np

from nx_khop.algorithms.layered.unfolding import within_reach
from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.chains import Chains
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph, layered
from nx_khop.model.links import ROOT
from nx_khop.model.shortcuts import shortcut


def _usable_chains(instance: Instance) -> Chains:
    """Those on a path within some terminal's limit. A lone arc is a chain too."""
    if not (chains := instance.chains):
        arcs = instance.links.outgoing.arcs()
        count = len(arcs.cost)
        chains = Chains(
            np.ones(instance.size, np.bool_),
            arcs,
            np.ones(count, np.int64),
            arcs,
            np.arange(count),
        )
    tail, head, _ = chains.arcs
    least, greatest = instance.depth_window
    return chains.select(
        np.flatnonzero((head != ROOT) & (least[tail] + chains.length <= greatest[head]))
    )


@shortcut(edges="hop_limits")
def flat_graph(instance: Instance) -> LayeredGraph:
    """One copy of each vertex, and an arc for each chain, as long as its hops."""
    chains = _usable_chains(instance)
    hops = instance.depth_window[0]
    tail, head, cost = chains.arcs
    reached = np.flatnonzero(
        fewest_arcs(rows(chains.arcs, instance.size), ROOT).distance < np.inf
    )
    vertex = reached[np.argsort(hops[reached], kind="stable")]
    node = np.full(instance.size, -1, np.int32)
    node[vertex] = np.arange(len(vertex))
    order = np.flatnonzero(node[tail] >= 0)
    order = order[np.argsort(node[tail[order]], kind="stable")]
    arcs = Arcs(node[tail], node[head], cost).select(order)
    graph = layered(instance, arcs, vertex, hops[vertex])
    length, limit = chains.length[order].astype(float), instance.limit.astype(float)
    return within_reach(graph._replace(length=length, limit=limit))
