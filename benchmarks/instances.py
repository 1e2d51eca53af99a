"""The benchmarks' graphs: real networks, and seeded generated ones."""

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


def _weighted(G: nx.Graph) -> nx.Graph:
    G = nx.convert_node_labels_to_integers(G)
    weights = np.random.default_rng(len(G)).integers(10, 100, G.number_of_edges())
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


GENERATORS = {f.__name__: f for f in (points, delaunay, grid, line, tree, ladder)}
