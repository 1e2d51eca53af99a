"""Find a tree decomposition by an elimination order, or check the user's.

NetworkX's min-degree and min-fill heuristics choose the order. The search gives up as
soon as a bag is too wide.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from networkx.algorithms.approximation.treewidth import (
    MinDegreeHeuristic,
    min_fill_in_heuristic,
)

from nx_khop.arrays.adjacency import rows
from nx_khop.arrays.compiled import Flags
from nx_khop.arrays.indexing import numbering
from nx_khop.arrays.paths import first_short_cut
from nx_khop.convert.arguments import tree_of_bags
from nx_khop.convert.rule import Origin
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.run.resources import Resources
from nx_khop.structure.minimal import SAME_DISTANCE

# Nodes up to which the min-fill heuristic, which is quadratic or worse, is tried too.
MIN_FILL_NODES = 400

Neighbours = dict[int, set[int]]


class Decomposition(NamedTuple):
    """Bags of node numbers, and the edges of a tree on the bags' positions."""

    bags: list[frozenset[int]]
    edges: list[tuple[int, int]]

    @property
    def width(self) -> int:
        return max(map(len, self.bags)) - 1

    def on(self, nodes: list[int]) -> "Decomposition":
        """Return the bags of a subgraph, numbered by the nodes' places in a list."""
        number = numbering(nodes)
        bags = [frozenset(number[v] for v in bag if v in number) for bag in self.bags]
        return Decomposition(bags, self.edges)

    def covers(self, pairs: Iterable[tuple[int, int]]) -> Flags:
        """Return for each pair of nodes whether a bag holds both."""
        holders = defaultdict(set)
        for position, bag in enumerate(self.bags):
            for v in bag:
                holders[v].add(position)
        return ~np.array([holders[u].isdisjoint(holders[v]) for u, v in pairs], bool)


def find_decomposition(
    pairs: Iterable[tuple[int, int]],
    size: int,
    resources: Resources,
    most_width: float = math.inf,
) -> Decomposition | None:
    """Return the better result of the two heuristics, or None if both are too wide."""
    graph: Neighbours = {v: set() for v in range(size)}
    for u, v in pairs:
        if u != v:
            graph[u].add(v)
            graph[v].add(u)
    best = _eliminate(graph, MinDegreeHeuristic(graph).best_node, resources, most_width)
    if size <= MIN_FILL_NODES and best is not None and best.width > 2:
        best = (
            _eliminate(graph, min_fill_in_heuristic, resources, best.width - 1) or best
        )
    return best


def _eliminate(
    graph: Neighbours,
    choose: Callable[[Neighbours], int | None],
    resources: Resources,
    most_width: float,
) -> Decomposition | None:
    """Return the bags of an elimination order, or None if one is too wide.

    NetworkX links its bags in quadratic time and cannot be stopped. Here each bag hangs
    from that of its first neighbour to be eliminated.
    """
    graph = {v: set(neighbours) for v, neighbours in graph.items()}
    position: dict[int, int] = {}
    bags: list[frozenset[int]] = []
    while (v := choose(graph)) is not None:
        resources.check()
        neighbours = graph.pop(v)
        if len(neighbours) > most_width:
            return None
        for u in neighbours:
            graph[u] |= neighbours
            graph[u] -= {u, v}
        position[v] = len(bags)
        bags.append(frozenset(neighbours | {v}))
    if len(graph) - 1 > most_width:
        return None
    last = len(bags)
    edges = [
        (i, min((position.get(u, last) for u in bags[i] if u != v), default=last))
        for v, i in position.items()
    ]
    return Decomposition([*bags, frozenset(graph)], edges)


def bag_graph(bags: list[frozenset[Any]], edges: list[tuple[int, int]]) -> nx.Graph:
    """Return a decomposition as NetworkX has it, where equal bags are one node.

    Merging them closes cycles. A spanning tree of the largest overlaps opens these
    again, and keeps the bags of each node connected.
    """
    merged = nx.empty_graph(bags)
    merged.add_weighted_edges_from(
        (bags[i], bags[j], len(bags[i] & bags[j])) for i, j in edges
    )
    tree = nx.empty_graph(bags)
    tree.add_edges_from(nx.maximum_spanning_edges(merged, data=False))
    return tree


def checked_tree(
    decomposition: Any, G: nx.Graph, needed: Collection[Hashable]
) -> nx.Graph:
    """Return the user's tree of bags, checked for all but the cover of the edges."""
    decomposition = tree_of_bags(decomposition)
    if not isinstance(decomposition, nx.Graph) or not all(
        isinstance(bag, frozenset) for bag in decomposition
    ):
        raise TypeError(
            "decomposition must be a tree whose nodes are frozensets of nodes of G, or "
            "the (width, tree) pair that nx.approximation.treewidth_min_fill_in returns"
        )
    if not decomposition or not nx.is_tree(decomposition):
        raise ValueError(
            "the decomposition must be a tree: connected, and with no cycle"
        )
    # In a tree, the bags with a node are connected if they outnumber their edges by 1.
    pieces = Counter(v for bag in decomposition for v in bag)
    pieces.subtract(v for one, other in decomposition.edges() for v in one & other)
    for v, count in pieces.items():
        if v not in G:
            raise ValueError(
                f"the decomposition has {v!r} in a bag, but G has no such node"
            )
        if count > 1:
            raise ValueError(
                f"the decomposition's bags with node {v!r} are not connected"
            )
    for v in needed:
        if v not in pieces:
            raise ValueError(f"no bag of the decomposition holds node {v!r}")
    return decomposition


def numbered(tree: nx.Graph, number: dict[Hashable, int]) -> Decomposition:
    """Return the bags in node numbers. A node that has no number is left out."""
    position = numbering(tree)
    bags = [frozenset(number[v] for v in bag if v in number) for bag in tree]
    return Decomposition(bags, [(position[a], position[b]) for a, b in tree.edges()])


def uncovered_edge(u: Hashable, v: Hashable) -> ValueError:
    return ValueError(f"no bag of the decomposition holds both ends of edge {(u, v)!r}")


def instance_decomposition(
    decomposition: Any, instance: Instance, origin: Origin
) -> Decomposition:
    """Return the user's decomposition, checked and in the instance's numbers.

    In a closure it may miss edges that do not matter for the distances.
    """
    itself = origin.itself.tolist()
    number = {v: itself[i] for i, v in enumerate(origin.nodes) if i != ROOT}
    if not origin.has_extra_root:
        number |= dict.fromkeys(origin.roots, ROOT)
    result = numbered(checked_tree(decomposition, origin.G, number), number)
    if origin.has_extra_root or len(origin.roots) > 1:
        split_node = {site: v for v, site in enumerate(itself) if v != site}
        bags = [
            bag | {ROOT, *(split_node[v] for v in bag if v in split_node)}
            for bag in result.bags
        ]
        result = result._replace(bags=bags)
    arcs = instance.links.arcs
    covered = result.covers(arcs.pairs())
    kept = rows(arcs.select(covered & instance.closure), instance.size)
    if ends := first_short_cut(kept, arcs.select(~covered), 1 + SAME_DISTANCE):
        raise uncovered_edge(*(origin.nodes[v] for v in ends))
    return result
