"""One step of refinement: delete clusters by reduced costs, and cut those that matter.

A cluster goes if each tree through it costs at least the cutoff, and its parts then
stay deleted. The reduced costs also limit how long a link into a cluster can be.
Reaches grow where the LP uses their aggregated arcs. Once each cluster is one vertex
and no aggregated arc is left, the graph is exact.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import greatest_by, least_by
from nx_khop.clusters.cuts import to_cut
from nx_khop.clusters.graph import cluster_graph, estimated_arcs, first_nodes, fitted
from nx_khop.clusters.levels import Geometry, Level, by_node, node_hub_costs, quarter
from nx_khop.lp.potentials import cheapest_through
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.cost_unit import slack_below
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.radii import MARGIN
from nx_khop.model.state import SearchState

# A reach grows to this multiple of the load that its aggregated arc has to bear.
HEADROOM = 2.0

# The shares of the allowed arcs that cuts may fill. A second attempt follows if, with
# the longer reaches and the arcs that were deleted, too many would have to be listed.
ATTEMPTS = 1.0, 0.5, 0.0

# With no cluster left to cut, all aggregated arcs go if that lists only so many times
# the arcs. Reaches alone would creep on for ever where the LP itself has a gap.
LAST_GROWTH = 2.0


class Step(NamedTuple):
    """Finer levels, with their graph."""

    levels: list[Level]
    graph: LayeredGraph
    parent: Ints  # (nodes,) the old node that each is a part of


def judge(
    state: SearchState, lp: Subproblem, levels: list[Level]
) -> tuple[Floats, Floats]:
    """Return what a tree through each cluster costs above the bound, and its limit.

    That is as in `Level`, and 0 if no tree below the cutoff enters the cluster.
    """
    graph = lp.graph
    _, head, cost = graph.arcs
    cutoff = state.cutoff
    prices = lp.prices(cutoff - lp.bound)
    through = cheapest_through(graph, prices.shifted(graph))
    above = least_by(head, through, graph.size)
    # A link may be longer than its arc by no more than the room below the cutoff.
    room = slack_below(cutoff, prices.bound) - through
    limit = greatest_by(head, np.where(room > 0, MARGIN * (cost + room), 0), graph.size)
    limit = np.maximum(limit - node_hub_costs(state.instance, levels), 0)
    first = graph.root_arcs
    reach = by_node([level.reach for level in levels])
    reach[head[:first][room[:first] > 0]] = np.inf
    state.resources.check()
    return above, np.minimum(limit, reach)


def _reaches(
    state: SearchState, lp: Subproblem, levels: list[Level], limit: Floats, cut: Flags
) -> Floats:
    """Return reaches that are longer where an aggregated arc is in use.

    If nothing else changes, all reaches grow.
    """
    old = by_node([level.reach for level in levels])
    reach = np.maximum(
        old,
        HEADROOM * (lp.potentials.loads() - node_hub_costs(state.instance, levels)),
    )
    reach = np.minimum(reach, limit)
    if cut.any() or (reach > old).any():
        return reach
    return np.minimum(np.maximum(HEADROOM * old, lp.scale), limit)


def _next_levels(
    geometry: Geometry, levels: list[Level], limit: Floats, reach: Floats, cut: Flags
) -> tuple[list[Level], Ints]:
    """Return the levels after the given changes, and each new node's old number."""
    first = first_nodes(levels)
    finer = []
    parents = [np.array([ROOT])]
    for depth, level in enumerate(levels, 1):
        nodes = np.arange(first[depth - 1], first[depth])
        alive = (limit[nodes] > 0) | (level is levels[-1])
        new = Level(level.clusters, limit[nodes], reach[nodes]).keep(alive)
        new, parent = quarter(geometry, depth, new, cut[nodes][alive])
        finer.append(new)
        parents.append(nodes[alive][parent])
    return finer, np.concatenate(parents)


def _exact_levels(
    state: SearchState,
    geometry: Geometry,
    levels: list[Level],
    limit: Floats,
    most_arcs: float,
) -> tuple[list[Level], Ints] | None:
    """Return single vertices with all their links, if those are not many more."""
    instance, resources = state.instance, state.resources
    if (by_node([level.clusters.sizes for level in levels])[limit > 0] > 1).any():
        return None
    exact, parent = _next_levels(geometry, levels, limit, limit, limit < 0)
    allowed = LAST_GROWTH * estimated_arcs(instance, levels, resources).sum()
    fits = fitted(instance, exact, min(allowed, most_arcs), resources)
    return (exact, parent) if fits else None


def _step(lp: Subproblem, finer: list[Level], parent: Ints) -> Step:
    """Return finer levels with a graph in which the terminals keep their numbers."""
    old = lp.graph
    graph = cluster_graph(lp.state.instance, finer, lp.state.resources)
    number = np.full(max(old.vertex.max(), graph.vertex.max()) + 1, NOBODY, np.int32)
    number[old.vertex[old.owner != NOBODY]] = old.owner[old.owner != NOBODY]
    return Step(finer, graph._replace(owner=number[graph.vertex]), parent)


def refined(
    state: SearchState,
    geometry: Geometry,
    lp: Subproblem,
    levels: list[Level],
    most_arcs: float,
) -> Step | None:
    """Return the next step, or None if no finer graph has so few arcs."""
    instance = state.instance
    resources = state.resources
    above, limit = judge(state, lp, levels)
    limit = np.minimum(limit, by_node([level.limit for level in levels]))
    listed = by_node([level.reach for level in levels])
    if last := _exact_levels(state, geometry, levels, limit, most_arcs):
        return _step(lp, *last)
    for share in ATTEMPTS:
        cut = to_cut(state, lp, levels, above, share * most_arcs)
        reach = _reaches(state, lp, levels, limit, cut)
        if share < 1 and cut.any():
            reach = np.minimum(reach, listed)
        finer, parent = _next_levels(geometry, levels, limit, reach, cut)
        if fitted(instance, finer, most_arcs, resources):
            step = _step(lp, finer, parent)
            is_finer = step.graph.exact or cut.any() or (reach > listed).any()
            return step if is_finer else None
    return None
