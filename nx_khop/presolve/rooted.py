"""The trees from one root, of all that a free root allows."""

from dataclasses import replace

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.arrays.paths import fewest_arcs, shortest_paths
from nx_khop.model.exchange_arguments import with_limit
from nx_khop.model.instance import Instance, ruled_instance
from nx_khop.model.links import ROOT, Links
from nx_khop.presolve.reduction import Reduction


def _within_reach(instance: Instance, root: int) -> tuple[Flags, Flags]:
    """The nodes that routes may pass, and those that a tree may hold."""
    lengths = instance.links.lengths
    kept = np.arange(instance.size) != ROOT
    while True:
        arcs = lengths.select(kept[lengths.tail] & kept[lengths.head])
        graph = rows(arcs, instance.size)
        hops = fewest_arcs(graph, root).distance
        kept = hops < np.inf
        in_time = (np.minimum(hops, 1) if instance.closure else hops) < instance.limit
        if instance.length_limits is not None:
            in_time &= shortest_paths(graph, root).distance <= instance.length_limits
        if instance.closure or in_time[kept].all():
            return kept, kept & in_time
        kept &= in_time


def _links_among(links: Links, node: Ints) -> Links:
    number = np.full(links.size, -1, np.int32)
    number[node] = np.arange(len(node))
    inside = (number[links.arcs.tail] >= 0) & (number[links.arcs.head] >= 0)
    tail, head, cost = links.arcs.select(inside)
    length = None if links.own_length is None else links.own_length[inside]
    arcs = Arcs(number[tail], number[head], cost)
    return Links(arcs, len(node), links.undirected, links.closure, length)


def rooted_at(instance: Instance, root: int) -> Reduction:
    """The root must reach each compulsory terminal. Constraints are left behind."""
    kept, may_hold = _within_reach(instance, root)
    kept[root] = False
    node = np.r_[root, np.flatnonzero(kept)]
    terminals = np.flatnonzero((instance.is_terminal & may_hold)[node][1:]) + 1
    k = instance.k - 1
    rooted = ruled_instance(
        _links_among(instance.links, node),
        terminals.astype(np.int32),
        k,
        instance.limit[node] - np.int32(1),
        instance.hub_cost[node],
    )
    longest = None
    limits = instance.length_limits
    if limits is not None and (limits[node[1:]] < np.inf).any():
        longest = np.r_[limits.max(), limits[node[1:]]]
    rooted = replace(
        rooted,
        budget=instance.budget - instance.big_m,
        total_prize=instance.total_prize,
        length_limits=longest,
    )
    rooted = with_limit(rooted.with_prizes(instance.prize[node]), k)
    lost = float(instance.prize[~may_hold].sum())
    paid = 0.0 if instance.has_budget else instance.big_m
    top = instance.links.root_links(node[:1])
    return Reduction(rooted, node, lost + paid, lambda links: join(top, links))
