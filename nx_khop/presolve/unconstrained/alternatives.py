"""Delete edges and bypass nodes by the bottleneck Steiner distance.

An edge is in no optimal tree if its ends are nearer than it costs, by the distance that
`distances` defines. A node that is no terminal cannot be a fork if each set of three or
more of its edges costs more than a spanning tree of their other ends. It then gives way
to an edge for each pair of its own, unless that pair costs more than the distance of
its ends.

The tests are strict, so all their verdicts hold for each optimal tree at once.
"""

import itertools

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import marked
from nx_khop.presolve.unconstrained.degrees import without_neighbours
from nx_khop.presolve.unconstrained.distances import (
    Bottlenecks,
    bottlenecks,
    steiner_distances,
)
from nx_khop.presolve.unconstrained.graph import ReducedGraph
from nx_khop.run.resources import Resources

# The greatest degree of a node that may be bypassed. The work doubles with each.
MOST_DEGREE = 6


def by_steiner_distance(graph: ReducedGraph, resources: Resources) -> ReducedGraph:
    """Return the graph without the edges and the forks that are ruled out.

    A tree may end at a customer, but need not have it, so no walk is cut there.
    """
    table = bottlenecks(graph.outgoing, graph.is_terminal, resources)
    arcs = graph.outgoing.arcs()
    is_dear = steiner_distances(table, arcs.tail, arcs.head) < arcs.cost
    alive = ~marked(graph.link_of_arc[is_dear], len(graph.name))
    graph, arcs = graph.with_links(alive), arcs.select(alive[graph.link_of_arc])

    start = graph.outgoing.start
    is_gone = np.zeros(graph.size, np.bool_)
    pairs = []
    for degree in range(3, MOST_DEGREE + 1):
        resources.check()
        nodes = np.flatnonzero(~graph.is_wanted & (graph.outgoing.degree == degree))
        star = start[nodes, None] + np.arange(degree)
        is_gone[nodes], is_needed = _judge_stars(
            table, arcs.head[star], arcs.cost[star]
        )
        node, one, other = is_needed.nonzero()
        pairs.append(np.c_[star[node, one], star[node, other]])
    is_gone = without_neighbours(arcs, is_gone)
    pair = np.concatenate(pairs)
    pair = pair[is_gone[arcs.tail[pair[:, 0]]]]
    return graph.with_bypassed(is_gone, graph.link_of_arc[pair], arcs.tail[pair[:, 0]])


def _judge_stars(table: Bottlenecks, ends: Ints, cost: Floats) -> tuple[Flags, Flags]:
    """Return which nodes can be bypassed, and the pairs of edges that a tree may use.

    Each row has the far ends and the costs of one node's edges.
    """
    degree = ends.shape[1]
    apart = steiner_distances(
        table, *np.broadcast_arrays(ends[:, None], ends[..., None])
    )
    apart = np.minimum(apart, apart.transpose(0, 2, 1))
    is_needed = np.triu(apart >= cost[:, None] + cost[..., None], 1)
    can_go = is_needed.sum(axis=(1, 2)) <= degree  # else the graph would grow
    for size in range(degree, 2, -1):
        subsets = np.array(list(itertools.combinations(range(degree), size)))
        nodes = np.flatnonzero(can_go).reshape(-1, 1, 1, 1)
        among = nodes, subsets[:, :, None], subsets[:, None]
        bypass = _spanning_costs(apart[among].reshape(-1, size, size))
        star = cost[can_go][:, subsets].sum(axis=2)
        can_go[can_go] = (bypass.reshape(star.shape) < star).all(axis=1)
    return can_go, is_needed


def _spanning_costs(apart: Floats) -> Floats:
    """Return the cost of each matrix's minimum spanning tree, by Prim's algorithm."""
    each = np.arange(len(apart))
    nearest = apart[:, 0].copy()
    is_joined = np.zeros(nearest.shape, np.bool_)
    is_joined[:, 0] = True
    total = np.zeros(len(apart))
    for _ in range(apart.shape[1] - 1):
        nearest[is_joined] = np.inf
        v = nearest.argmin(axis=1)
        total += nearest[each, v]
        is_joined[each, v] = True
        nearest = np.minimum(nearest, apart[each, v])
    return total
