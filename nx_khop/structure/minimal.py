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
    cheapest_parallel,
    group,
    join,
    rows,
)
from nx_khop.arrays.compiled import Flags, Floats, Ints, int32, kernel
from nx_khop.arrays.frontier import QUEUED, Frontier, clear, new_frontier, pop, push
from nx_khop.convert.fields import inherited_fields
from nx_khop.convert.weights import Weight, cheapest_edge, read_undirected
from nx_khop.run.resources import Resources

# A detour longer by this share is taken for the same distance, rounded differently.
SAME_DISTANCE = 1e-13

# Nodes that are looked at before the count of their edges may end a search.
SAMPLE = 16


@kernel
def _shortest_detours(
    graph: Adjacency,
    frontier: Frontier,
    direct: Floats,
    detour: Floats,
    span: tuple[int, int],
) -> None:
    """Set each arc's detour: the shortest path between its ends over cheaper arcs.

    Since an arc only ever gives way to cheaper ones, no two give way to each other.
    """
    for u in range(span[0], span[1]):
        first, last = graph.start[u], graph.start[u + 1]
        if first == last:
            continue
        radius = graph.cost[last - 1] * (1 + SAME_DISTANCE)
        for a in range(first, last):
            direct[0, graph.other[a]] = graph.cost[a]
            direct[1, graph.other[a]] = np.inf
        push(frontier, int32(u), 0.0, int32(u))
        while frontier.tally[QUEUED]:
            x = pop(frontier)
            base = frontier.distance[x]
            for a in range(graph.start[x], graph.start[x + 1]):
                v = graph.other[a]
                distance = base + graph.cost[a]
                if distance > radius:
                    break
                if distance < direct[1, v] and max(base, graph.cost[a]) < direct[0, v]:
                    direct[1, v] = distance
                if distance < frontier.distance[v]:
                    push(frontier, v, distance, x)
        for a in range(first, last):
            detour[a] = direct[1, graph.other[a]]
        clear(frontier)


def minimal_edges(
    arcs: Arcs,
    size: int,
    resources: Resources,
    most_degree: float = math.inf,
    among: int | None = None,
) -> Arcs | None:
    """Return the edges, each once, that symmetric arcs cannot do without.

    If `among` is given, only those between the first so many nodes are looked for. Give
    up with None as soon as the result's mean degree appears to pass `most_degree`.
    """
    edges = arcs.select(arcs.tail < arcs.head)
    twins = nx.utils.UnionFind()
    joining = []
    for a in np.flatnonzero(edges.cost == 0).tolist():
        u, v = int(edges.tail[a]), int(edges.head[a])
        if twins[u] != twins[v]:
            twins.union(u, v)
            joining.append(a)
    merged = edges
    place = np.arange(size, dtype=np.int32)
    if joining:  # nodes at distance 0 are one place, spanned by a tree of their edges
        place[list(twins)] = [twins[v] for v in list(twins)]
        ends = np.sort([place[edges.tail], place[edges.head]], axis=0)
        merged = Arcs(ends[0], ends[1], edges.cost)
    chosen = np.flatnonzero(merged.tail != merged.head)
    if joining:
        chosen = chosen[cheapest_parallel(merged.select(chosen), size)[0]]
    chosen = chosen[np.argsort(edges.cost[chosen])]

    tail, head, cost = merged.select(chosen)
    both = Arcs(
        np.c_[tail, head].ravel(), np.c_[head, tail].ravel(), np.repeat(cost, 2)
    )
    start, order = group(both.tail, size)
    graph = Adjacency(start, both.head[order], both.cost[order])
    frontier = new_frontier(size)
    direct = np.zeros((2, size))
    detour = np.empty(len(order))
    needed = np.zeros(len(order), np.bool_)
    count = 0
    for begin, end in resources.slices(among or size, SAMPLE):
        _shortest_detours(graph, frontier, direct, detour, (begin, end))
        done = slice(start[begin], start[end])
        needed[done] = detour[done] > graph.cost[done] * (1 + SAME_DISTANCE)
        count += needed[done].sum()
        # A few hubs among the first nodes must not end the search, hence the median.
        if count > most_degree * size or (
            begin == 0
            and np.median(_row_sums(needed, start[: end + 1])) > 8 * most_degree
        ):
            return None
    ends_in_need = np.bincount(order[needed] // 2, minlength=len(chosen))
    return edges.select(np.r_[joining, chosen[ends_in_need == 2]].astype(np.int64))


def _row_sums(values: Flags, start: Ints) -> Ints:
    return np.diff(np.append(0, np.cumsum(values[: start[-1]]))[start])


def both_ways(edges: Arcs, size: int) -> Adjacency:
    return rows(by_cost(join(edges, edges.reverse())), size)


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
    assert edges is not None
    H = nx.Graph()
    H.graph.update(inherited_fields(G, same_problem=True))
    H.add_nodes_from(G.nodes(data=True))
    for i, j in sorted(zip(edges.tail.tolist(), edges.head.tolist())):
        u, v = network.nodes[i], network.nodes[j]
        key, _ = cheapest_edge(G, u, v, weight)
        H.add_edges_from([(u, v, G[u][v][key] if G.is_multigraph() else G[u][v])])
    return H
