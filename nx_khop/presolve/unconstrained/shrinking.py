"""Repeat the reductions of the unconstrained problem while they shrink the graph.

Each keeps at least one optimal tree, also with prizes, so any sequence of them does.
"""

import math
from contextlib import suppress

import numpy as np

from nx_khop.arrays.paths import shortest_paths
from nx_khop.exceptions import check
from nx_khop.model.dominance import is_unlimited
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState, Transformation
from nx_khop.model.validity import valid_under
from nx_khop.presolve.unconstrained.alternatives import by_steiner_distance
from nx_khop.presolve.unconstrained.degrees import (
    bypass_low_degrees,
)
from nx_khop.presolve.unconstrained.graph import ReducedGraph, reduced_graph
from nx_khop.presolve.unconstrained.short_links import contract_short_links
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime, Resources

# The tests are repeated while a pass leaves at most this share of the links.
PROGRESS = 0.97


@valid_under(edges="prizes")
def with_steiner_reductions(state: SearchState) -> SearchState | None:
    """Return a state for what is left, if edges are undirected and no limit binds."""
    if not (is_unlimited(state.instance) and state.instance.links.symmetric):
        return None
    graph = _shrunk(reduced_graph(state.instance), state.resources)
    logger.info(
        "the Steiner reductions leave %d of %d nodes", graph.size, state.instance.size
    )
    return state.transformed(
        Transformation(graph.as_instance(), graph.lifted, graph.settled)
    )


def _shrunk(graph: ReducedGraph, resources: Resources) -> ReducedGraph:
    """Return the reduced graph. The slow test runs once the quick ones stall."""
    links = math.inf
    while 0 < len(graph.name) < PROGRESS * links and resources.remaining > 0:
        links = len(graph.name)
        graph = contract_short_links(bypass_low_degrees(graph))
        if len(graph.name) >= PROGRESS * links:
            with suppress(OutOfTime):
                graph = by_steiner_distance(graph, resources)
        reached = shortest_paths(graph.outgoing, ROOT).distance < np.inf
        check(reached[graph.is_terminal].all(), "a reduction has cut off a terminal")
        graph = graph if reached.all() else graph.with_nodes(reached)
    return graph
