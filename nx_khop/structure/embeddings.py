"""Embed a metric into a graph H of small treewidth.

A construction gives a tree of bags, and H joins any two points of a bag at their true
distance. So H never shortens a distance. The portals are made denser until the mean
stretch, as measured, is small enough.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, by_cost, rows
from nx_khop.arrays.compiled import Floats
from nx_khop.arrays.paths import shortest_paths
from nx_khop.convert.arguments import check_memory_limit, check_number, check_seed
from nx_khop.convert.weights import Weight, cost_name, read_undirected
from nx_khop.run.resources import DEFAULT_MEMORY_LIMIT, Resources
from nx_khop.structure.decomposition import Decomposition, bag_graph
from nx_khop.structure.metric import Metric, arcs_among, metric_of
from nx_khop.structure.split_tree import BagTree, split_tree
from nx_khop.structure.towns import town_bags, town_hierarchy

# The first spacing of portals, in diameters: epsilon times a factor, up to a limit.
SPACING_FACTOR = 0.3
WIDEST_SPACING = 0.5

# Each retry shrinks the spacing by this; after so many, H is the metric itself.
REFINEMENT = 0.7
RETRIES = 20

# The stretch is measured from at most so many sources, and may use this share of
# epsilon, which leaves room for the error of the sample.
SOURCES = 128
SAFETY = 0.5

# What an edge of a NetworkX graph takes, in bytes.
EDGE_BYTES = 350

# Gives the bags for a spacing of portals.
Construction = Callable[[float, np.random.Generator, Resources], BagTree]


class Embedding(NamedTuple):
    arcs: Arcs  # both ways between any two points of a bag, at their distance
    decomposition: Decomposition


def _doubling(metric: Metric, _: Resources) -> Construction:
    points = np.arange(len(metric.distance))
    return lambda *rest: split_tree(metric.distance, points, *rest).clusters


def _highway(metric: Metric, resources: Resources) -> Construction:
    return partial(town_bags, metric.distance, town_hierarchy(metric, resources))


CONSTRUCTIONS = {"doubling": _doubling, "highway": _highway}


def _embedding(distance: Floats, tree: BagTree) -> Embedding:
    joined = np.zeros(distance.shape, np.bool_)
    kept: list[frozenset[int]] = []
    edges = []
    place = [0] * len(tree.bags)
    for position, (bag, parent) in enumerate(zip(*tree)):
        if parent >= 0 and bag <= kept[place[parent]]:
            place[position] = place[parent]
            continue
        place[position] = len(kept)
        kept.append(frozenset(bag))
        edges += [(place[parent], place[position])] if parent >= 0 else []
        joined[np.ix_(list(bag), list(bag))] = True
    return Embedding(arcs_among(distance, joined), Decomposition(kept, edges))


def identity_embedding(distance: Floats) -> Embedding:
    return _embedding(distance, BagTree([set(range(len(distance)))], [-1]))


def _mean_stretch(
    distance: Floats, arcs: Arcs, rng: np.random.Generator, resources: Resources
) -> float:
    graph = rows(by_cost(arcs), len(distance))
    ratios = []
    for source in rng.permutation(len(distance))[:SOURCES].tolist():
        resources.check()
        apart = distance[source] > 0
        ratios.append(
            shortest_paths(graph, source).distance[apart] / distance[source, apart]
        )
    stretch = np.concatenate(ratios)
    return float(stretch.mean()) if len(stretch) else 1.0


def embed(
    metric: Metric,
    method: str,
    epsilon: float,
    rng: np.random.Generator,
    resources: Resources,
) -> Embedding:
    """Return an embedding whose measured mean stretch is well within 1 + epsilon."""
    construction = CONSTRUCTIONS[method](metric, resources)
    spacing = min(SPACING_FACTOR * epsilon, WIDEST_SPACING)
    for _ in range(RETRIES):
        embedding = _embedding(metric.distance, construction(spacing, rng, resources))
        if (
            _mean_stretch(metric.distance, embedding.arcs, rng, resources)
            <= 1 + SAFETY * epsilon
        ):
            return embedding
        spacing *= REFINEMENT
    return identity_embedding(metric.distance)


def _embed_graph(
    G: nx.Graph,
    method: str,
    epsilon: float,
    weight: Weight,
    seed: Any,
    memory: float | None,
) -> tuple[nx.Graph, nx.Graph]:
    epsilon = check_number(epsilon, "epsilon", positive=True)
    rng = np.random.default_rng(check_seed(seed))
    resources = Resources(None, check_memory_limit(memory))
    network = read_undirected(G, weight)
    if not network.nodes:
        raise nx.NetworkXPointlessConcept("the null graph has no embedding")
    metric = metric_of(network, resources)
    if np.isinf(metric.distance[0]).any():
        far = network.nodes[metric.distance[0].argmax()]
        raise nx.NetworkXError(
            f"G must be connected, but no path joins {network.nodes[0]!r} and {far!r}"
        )
    arcs, decomposition = embed(metric, method, epsilon, rng, resources)
    resources.require("the graph H", EDGE_BYTES * arcs.number / 2)
    edges = arcs.one_way()
    H = nx.Graph()
    nodes = network.nodes
    name = cost_name(weight)
    H.add_nodes_from(G.nodes(data=True))
    H.add_edges_from(
        (nodes[u], nodes[v], {name: int(d) if network.integral else d})
        for (u, v), d in zip(edges.pairs(), edges.cost.tolist())
    )
    bags = [frozenset(nodes[v] for v in bag) for bag in decomposition.bags]
    return H, bag_graph(bags, decomposition.edges)


@nx.utils.not_implemented_for("directed")
def doubling_embedding(
    G: nx.Graph,
    epsilon: float,
    *,
    weight: Weight = "weight",
    seed: Any = 0,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> tuple[nx.Graph, nx.Graph]:
    """Embed the metric of `G` into a graph of small treewidth, by Talwar's method.

    The nodes are split into ever smaller random clusters. Each cluster has a few
    portals, and the portals of sibling clusters are joined at their true distances.
    This suits points in a plane, and other metrics of low doubling dimension.

    Parameters
    ----------
    G : connected undirected NetworkX graph
    epsilon : float
        The stretch to allow, above 0. A smaller one makes `H` wider.
    weight : str, None or function, optional (default "weight")
        As in :func:`khop_steiner_tree`.
    seed : int, random state or None, optional (default 0)
    memory_limit : float or None, optional (default 2 GiB)
        In bytes. All distances are computed, so the default allows 6,600 nodes.

    Returns
    -------
    H : NetworkX Graph
        The nodes of `G`, and edges that cost the distance between their ends.
    decomposition : NetworkX Graph
        A tree decomposition of `H`, as ``decomposition=`` takes it.

    Raises
    ------
    NetworkXError
        If `G` is not connected, or `TooLargeError` if it exceeds `memory_limit`.

    Notes
    -----
    `H` never shortens a distance. The published proof bounds each pair's expected
    stretch, with portals so dense that `H` is complete at any practical size. Here
    they are refined only until the *mean* stretch over pairs, measured from up to 128
    sources, is at most ``1 + epsilon / 2``. A single pair may stretch far more, and no
    bound on the width is promised.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import doubling_embedding
    >>> H, bags = doubling_embedding(nx.grid_2d_graph(15, 15), epsilon=1.0)
    >>> len(H), max(map(len, bags)) < 100
    (225, True)
    """
    return _embed_graph(G, "doubling", epsilon, weight, seed, memory_limit)


@nx.utils.not_implemented_for("directed")
def highway_embedding(
    G: nx.Graph,
    epsilon: float,
    *,
    weight: Weight = "weight",
    seed: Any = 0,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> tuple[nx.Graph, nx.Graph]:
    """Embed the metric of `G` into a graph of small treewidth, by towns and hubs.

    This is the method of Feldmann, Fung, Könemann and Post (arXiv:1502.04588) for
    transport networks, whose long shortest paths meet in a few hubs. Shortest path
    covers at all scales cut the nodes into nested towns. Each town's core hubs are
    embedded as by :func:`doubling_embedding`, and each child town is joined to one bag
    of them.

    The arguments, the result and the promise are those of :func:`doubling_embedding`.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import highway_embedding
    >>> H, bags = highway_embedding(nx.star_graph(50), epsilon=0.1)
    >>> H.number_of_edges(), max(map(len, bags)) - 1
    (50, 1)
    """
    return _embed_graph(G, "highway", epsilon, weight, seed, memory_limit)
