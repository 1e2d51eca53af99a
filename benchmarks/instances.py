"""The benchmarks' graphs: real networks, and seeded generated ones."""

from itertools import compress
from typing import NamedTuple

import networkx as nx
import numpy as np
import topohub
from scipy.spatial import Delaunay, distance_matrix


class Case(NamedTuple):
    graph: str  # a key of topohub, or a generator and a size, such as "points 100"
    k: int | None
    closure: bool = True
    every: int = 1  # every so many nodes are terminals; the first is the root

    def load(self) -> tuple[nx.Graph, list[int]]:
        kind, _, size = self.graph.partition(" ")
        G = GENERATORS[kind](int(size)) if size else network(kind)
        return G, list(G)[:: self.every]

    def __str__(self) -> str:
        terminals = "" if self.every == 1 else f", 1 terminal in {self.every}"
        return f"{self.graph}, k={self.k}{'' if self.closure else ', edges'}{terminals}"


def network(key: str) -> nx.Graph:
    G = nx.convert_node_labels_to_integers(nx.node_link_graph(topohub.get(key)))
    nx.set_edge_attributes(G, nx.get_edge_attributes(G, "dist"), "weight")
    return G


def groups_around(G: nx.Graph, nodes: list[int]) -> list[list[int]]:
    """For each node, the five that are nearest to it, itself included."""
    return [list(nx.single_source_dijkstra_path_length(G, v))[:5] for v in nodes]


def _places(size: int) -> np.ndarray:
    return np.random.default_rng(size).random((size, 2))


def points(size: int) -> nx.Graph:
    """The complete graph on random points of the unit square."""
    return nx.from_numpy_array(distance_matrix(_places(size), _places(size)))


def delaunay(size: int) -> nx.Graph:
    xy, G = _places(size), nx.empty_graph(size)
    for triangle in Delaunay(xy).simplices.tolist():
        for u, v in nx.utils.pairwise(triangle, cyclic=True):
            G.add_edge(u, v, weight=float(np.hypot(*(xy[u] - xy[v]))))
    return G


def _weighted(G: nx.Graph, least: int = 10, beyond: int = 100) -> nx.Graph:
    G = nx.convert_node_labels_to_integers(G)
    weights = np.random.default_rng(len(G)).integers(least, beyond, G.number_of_edges())
    nx.set_edge_attributes(G, dict(zip(G.edges, weights.tolist())), "weight")
    return G


def grid(side: int) -> nx.Graph:
    return _weighted(nx.grid_2d_graph(side, side))


def line(size: int) -> nx.Graph:
    return _weighted(nx.path_graph(size))


def tree(size: int) -> nx.Graph:
    return nx.minimum_spanning_tree(delaunay(size))


def ladder(size: int) -> nx.Graph:
    return _weighted(nx.ladder_graph(size // 2))


def _tree_and_more(size: int, share: float) -> nx.Graph:
    """The spanning tree of a triangulation, and a share of its other edges."""
    whole = delaunay(size)
    G = nx.minimum_spanning_tree(whole)
    others = [edge for edge in whole.edges(data=True) if not G.has_edge(*edge[:2])]
    chosen = np.random.default_rng(size).random(len(others)) < share
    G.add_edges_from(compress(others, chosen))
    return G


def feeder(size: int) -> nx.Graph:
    """A distribution network: a tree with one tie line for 50 nodes."""
    return _tree_and_more(size, 0.01)


def streets(size: int) -> nx.Graph:
    """A planar graph with the mean degree of a town's streets, 2.8."""
    return _tree_and_more(size, 0.2)


def sparse(size: int) -> nx.Graph:
    """A connected random graph of mean degree about 4, with weights of 1 to 10."""
    G = nx.random_labeled_tree(size, seed=size)
    G.add_edges_from(nx.gnm_random_graph(size, size, seed=size).edges)
    return _weighted(G, 1, 11)


def facilities(size: int) -> nx.Graph:
    """So many sites and clients, whose costs are unrelated and differ little."""
    rng = np.random.default_rng(size)
    G = nx.empty_graph(2 * size + 1, nx.DiGraph)
    for site in range(1, 2 * size, 2):
        G.add_edge(0, site, weight=int(rng.integers(1000, 2001)))
        costs = rng.integers(1000, 2001, size).tolist()
        G.add_weighted_edges_from((site, 2 * i, c) for i, c in enumerate(costs, 1))
    return G


_ALL = points, delaunay, grid, line, tree, ladder, feeder, streets, sparse, facilities
GENERATORS = {generator.__name__: generator for generator in _ALL}
