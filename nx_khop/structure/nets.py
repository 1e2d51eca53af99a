"""Compute a delta-net: points that are far apart, and yet near to every node.

Greedily, each node that no earlier point covers becomes a point itself.
"""

from collections.abc import Hashable

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Adjacency, by_cost, rows
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.paths import far_apart, shortest_paths
from nx_khop.convert.arguments import check_number
from nx_khop.convert.nodes import check_in_graph
from nx_khop.convert.weights import Weight, read_undirected


def nearest_net_points(graph: Adjacency, order: Ints, delta: float) -> Ints:
    """Return each node's nearest point of the net that is chosen in this order."""
    is_point = far_apart(graph, order, np.zeros(graph.size), np.full(graph.size, delta))
    return shortest_paths(graph, is_point).source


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
        check_in_graph(G, [start], "start")
        order = np.append(network.position[start], order)
    graph = rows(by_cost(network.arcs), len(nodes))
    nearest = nearest_net_points(graph, order, delta)
    return {v: nodes[point] for v, point in zip(nodes, nearest.tolist())}
