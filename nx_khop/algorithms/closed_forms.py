"""Instances whose optimum needs no search."""

import numpy as np

from nx_khop.model.adjacency import Adjacency, Arcs
from nx_khop.model.compiled import Flags, int32, kernel
from nx_khop.model.frontier import QUEUED, Frontier, new_frontier, offer, take
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.paths import shortest_paths
from nx_khop.model.record import Record
from nx_khop.model.tree import Tree, as_links, tree_of, tree_of_arcs


@kernel
def _prim(graph: Adjacency, frontier: Frontier, joined: Flags) -> None:
    offer(frontier, int32(ROOT), 0.0, int32(ROOT))
    while frontier.tally[QUEUED]:
        u = take(frontier)
        joined[u] = True
        for a in range(graph.start[u], graph.start[u + 1]):
            v = graph.other[a]
            if graph.cost[a] < frontier.distance[v] and not joined[v]:
                offer(frontier, v, graph.cost[a], u)


def spanning_tree(instance: Instance) -> Tree:
    """A minimum spanning tree of a symmetric instance, whatever its depth."""
    frontier = new_frontier(instance.size)
    _prim(instance.links.outgoing, frontier, np.zeros(instance.size, np.bool_))
    everyone = np.arange(instance.size, dtype=np.int32)
    spanning = Instance(instance.links, everyone[1:], instance.k)
    return tree_of(spanning, Arcs(frontier.via, everyone, frontier.distance))


def settle_star(record: Record) -> bool:
    """With one hop or no terminal there is one tree, and no method has work to do."""
    instance = record.instance
    if instance.k > 1 and len(instance.terminals):
        return False
    tree = tree_of(instance, instance.links.root_links(instance.terminals))
    record.settle(tree, tree.cost)
    return True


def settle_closed_form(record: Record) -> str | None:
    """Settle the instance if a rule applies, and return the rule's name."""
    instance, links = record.instance, record.instance.links
    if settle_star(record):
        return "star"
    if len(instance.terminals) == 1:
        tree = tree_of_arcs(instance, shortest_paths(links.outgoing, ROOT).previous)
        tree, name = as_links(instance, tree), "shortest_path"
    elif instance.spanning and links.symmetric:
        tree, name = spanning_tree(instance), "minimum_spanning_tree"
    else:
        return None
    if tree.depth.max() > instance.k:
        record.prove(tree.cost)
        return None
    record.settle(tree, tree.cost)
    return name
