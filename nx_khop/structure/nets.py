"""Compute a delta-net: points that are far apart, and yet near to every node.

Greedily, each node that no earlier point covers becomes a point itself.
"""

from collections.abc import Hashable

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Adjacency, by_cost, rows
from nx_khop.arrays.compiled import Ints, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, new_frontier, pop, push
from nx_khop.convert.arguments import check_number
from nx_khop.convert.nodes import check_node
from nx_khop.convert.weights import Weight, read_undirected
from nx_khop.run.resources import Resources


@kernel
def _cover(graph: Adjacency, frontier: Frontier, order: Ints, delta: float) -> None:
    """Make each node that is still uncovered a net point; `via` holds the nearest."""
    for point in order:
        if frontier.distance[point] == np.inf:
            push(frontier, point, 0.0, point)
        while frontier.tally[QUEUED]:
            u = pop(frontier)
            for a in range(graph.start[u], graph.start[u + 1]):
                distance = frontier.distance[u] + graph.cost[a]
                if distance > delta:
                    break
                if distance < frontier.distance[graph.other[a]]:
                    push(frontier, graph.other[a], distance, point)


def nearest_net_points(
    graph: Adjacency, order: Ints, delta: float, resources: Resources
) -> Ints:
    """Return each node's nearest point of the net that is chosen in this order."""
    frontier = new_frontier(graph.size)
    order = order.astype(np.int32)
    for begin, end in resources.slices(len(order)):
        _cover(graph, frontier, order[begin:end], delta)
    return frontier.via


@nx.utils.not_implemented_for("directed")
def delta_net(
    G: nx.Graph, delta: float, *, start: Hashable = None, weight: Weight = "weight"
) -> dict[Hashable, Hashable]:
    """Return a delta-net of `G`, as a map from each node to its nearest net point.

    Each node is within `delta` of its net point, and any two net points are more than
    `delta` apart. Points are chosen greedily, in the order of the nodes.

    Parameters
    ----------
    G : undirected NetworkX graph
    delta : float
        The radius, at least 0.
    start : node, optional
        A node that must be a net point.
    weight : str, None or function, optional (default "weight")
        As in :func:`khop_steiner_tree`.

    Returns
    -------
    dict
        A net point maps to itself.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import delta_net
    >>> delta_net(nx.path_graph(5), 2)
    {0: 0, 1: 0, 2: 3, 3: 3, 4: 3}
    """
    delta = check_number(delta, "delta")
    network = read_undirected(G, weight)
    nodes = network.nodes
    order = np.arange(len(network.nodes))
    if start is not None:
        check_node(G, start, "start")
        order = np.append(network.position[start], order)
    graph = rows(by_cost(network.arcs), len(nodes))
    nearest = nearest_net_points(graph, order, delta, Resources())
    return {v: nodes[point] for v, point in zip(nodes, nearest.tolist())}
