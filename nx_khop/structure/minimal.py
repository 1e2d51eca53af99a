"""Find the fewest edges that keep a graph's distances.

An edge is needed unless a path of cheaper edges between its ends is as short. One
bounded search from each node decides that for all its edges.
"""

import math

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import (
    Adjacency,
    Arcs,
    by_cost,
    join,
    numbered_rows,
    row_of,
    rows,
)
from nx_khop.arrays.compiled import Flags, Floats, kernel
from nx_khop.arrays.forests import components
from nx_khop.arrays.frontier import (
    QUEUED,
    Frontier,
    clear,
    new_frontier,
    pop,
    push,
    start_at,
)
from nx_khop.arrays.parallels import cheapest_parallel
from nx_khop.convert.fields import inherited_fields
from nx_khop.convert.weights import Weight, cheapest_edge, read_undirected
from nx_khop.run.resources import Resources

# A detour longer by this share is taken for the same distance, rounded differently.
SAME_DISTANCE = 1e-13

# Nodes that are looked at before the count of their edges may end a search.
SAMPLE = 16


@kernel
def _mark_needed(
    graph: Adjacency,
    frontier: Frontier,
    direct: Floats,
    needed: Flags,
    degree: Floats,
    span: tuple[int, int],
) -> None:
    """Mark and count the arcs that no path of cheaper ones between their ends equals.

    Since an arc only ever gives way to cheaper ones, no two give way to each other.
    """
    for u in range(*span):
        first, last = graph.start[u], graph.start[u + 1]
        if first == last:
            continue
        radius = graph.cost[last - 1] * (1 + SAME_DISTANCE)
        for a in range(first, last):
            direct[0, graph.other[a]] = graph.cost[a]
            direct[1, graph.other[a]] = np.inf
        start_at(frontier, u)
        while frontier.tally[QUEUED]:
            x = pop(frontier)
            base = frontier.distance[x]
            for a in row_of(graph.start, x):
                v = graph.other[a]
                distance = base + graph.cost[a]
                if distance > radius:
                    break
                if distance < direct[1, v] and max(base, graph.cost[a]) < direct[0, v]:
                    direct[1, v] = distance
                if distance < frontier.distance[v]:
                    push(frontier, v, distance, x)
        for a in range(first, last):
            needed[a] = direct[1, graph.other[a]] > graph.cost[a] * (1 + SAME_DISTANCE)
            degree[u] += needed[a]
        clear(frontier)


def minimal_edges(
    arcs: Arcs,
    size: int,
    resources: Resources,
    most_degree: float = math.inf,
) -> Arcs | None:
    """Return the edges, each once, that symmetric arcs cannot do without.

    Give up with None as soon as the result's mean degree appears to pass `most_degree`.
    """
    # Nodes at distance 0 are one place, spanned by a tree of their edges.
    free = arcs.select((arcs.cost == 0) & (arcs.tail < arcs.head))
    is_joining, place = components(free, size)
    merged = arcs.renumbered(place)
    chosen = cheapest_parallel(merged, size) if free.number else np.arange(arcs.number)
    chosen = chosen[np.argsort(arcs.cost[chosen])]
    graph, order = numbered_rows(merged.select(chosen), size)
    frontier = new_frontier(size)
    direct = np.zeros((2, size))
    needed, degree = np.zeros(len(order), np.bool_), np.zeros(size)
    for span in resources.slices(size, SAMPLE):
        _mark_needed(graph, frontier, direct, needed, degree, span)
        # A few hubs among the first nodes must not end the search, hence the median.
        if (
            degree.mean() > most_degree
            or np.median(degree[: span[1]]) > 8 * most_degree
        ):
            return None
    needed &= graph.arcs().tail < graph.other
    tail, head, cost = join(free.select(is_joining), arcs.select(chosen[order[needed]]))
    return Arcs(np.minimum(tail, head), np.maximum(tail, head), cost)


def both_ways(edges: Arcs, size: int) -> Adjacency:
    return rows(by_cost(edges.both_ways()), size)


@nx.utils.not_implemented_for("directed")
def minimal_metric_graph(G: nx.Graph, weight: Weight = "weight") -> nx.Graph:
    """Return the subgraph with the fewest edges that has the distances of `G`.

    An edge goes if another path between its ends is as short. A complete graph of
    distances along a path thus becomes that path, and likewise for a tree.

    Parameters
    ----------
    G : undirected NetworkX graph
    weight : str, None or function, optional (default "weight")
        As in :func:`khop_steiner_tree`.

    Returns
    -------
    NetworkX Graph
        All nodes of `G` and the edges that stay, with copies of their attributes. Of
        parallel edges only the cheapest can stay. If `G` is a result, its cost and
        bound are not copied.

    Notes
    -----
    Lengths that agree to 13 digits count as equal. The result is unique unless there
    are edges of length 0; nodes at distance 0 keep some spanning tree of those.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import minimal_metric_graph
    >>> G = nx.complete_graph(4)
    >>> nx.set_edge_attributes(G, {(u, v): v - u for u, v in G.edges}, "weight")
    >>> sorted(minimal_metric_graph(G).edges)
    [(0, 1), (1, 2), (2, 3)]
    """
    network = read_undirected(G, weight)
    edges = minimal_edges(network.arcs, len(network.nodes), Resources())
    assert edges
    H = nx.Graph()
    H.graph.update(inherited_fields(G, same_problem=True))
    H.add_nodes_from(G.nodes(data=True))
    for i, j in sorted(edges.pairs()):
        u, v = network.nodes[i], network.nodes[j]
        key, _ = cheapest_edge(G, u, v, weight)
        H.add_edges_from([(u, v, G[u][v][key] if G.is_multigraph() else G[u][v])])
    return H
