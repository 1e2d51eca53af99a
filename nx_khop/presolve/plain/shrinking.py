"""The tests of the plain problem in a loop, and the record of what they leave."""

import math
from contextlib import suppress

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join, least_between
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.exchange_arguments import is_unlimited
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.record import Record, Transformation
from nx_khop.model.shortcuts import shortcut
from nx_khop.presolve.plain.alternatives import by_steiner_distance
from nx_khop.presolve.plain.degrees import (
    bypass_low_degrees,
    contract_forced_links,
    contract_paying_links,
)
from nx_khop.presolve.plain.graph import PlainGraph, plain_graph
from nx_khop.presolve.plain.short_links import contract_short_links
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime

# The tests are repeated while a pass leaves at most this share of the links.
PROGRESS = 0.97

# An LP is given up for a graph with at most this share of its links.
RESTART = 0.6


_QUICK_TESTS = (
    contract_paying_links,
    bypass_low_degrees,
    contract_forced_links,
    contract_short_links,
)


@shortcut(edges="prizes")
def with_plain_tests(record: Record, is_thorough: bool) -> Record | None:
    """Return a record of what the tests leave, if no limit binds."""
    if not is_unlimited(record.instance):
        return None
    graph = _shrunk(plain_graph(record.instance), record, is_thorough)
    logger.info(
        "the plain tests leave %d of %d nodes", graph.size, record.instance.size
    )
    return _record_of(record, graph, math.inf)


@shortcut(edges="prizes")
def with_links_of(record: Record, left: LayeredGraph) -> Record | None:
    """Return a record of a much smaller instance, if the tests now yield one.

    An LP has deleted arcs by their reduced costs, and `left` has the others. So it
    holds each tree below the cutoff.
    """
    instance = record.instance
    if not (is_unlimited(instance) and left.exact):
        return None
    graph = plain_graph(instance)
    tail, head, cost = left.arcs.select(~left.is_penalty_node(left.arcs.head))
    arcs = Arcs(left.vertex[tail], left.vertex[head], cost)
    if graph.symmetric:
        arcs = join(arcs, arcs.reverse())
    is_left = least_between(arcs, *graph.links[:2], graph.size) < np.inf
    fewer = graph.with_links(is_left)
    if is_left.mean() > PROGRESS or _connected(fewer) is None:
        return None
    smaller = _shrunk(fewer, record, is_thorough=True)
    if len(smaller.name) > RESTART * len(graph.name):
        return None
    return _record_of(record, smaller, record.cutoff)


def _connected(graph: PlainGraph) -> PlainGraph | None:
    """Return what the root reaches, or None if that is not every terminal."""
    reached = shortest_paths(graph.outgoing, ROOT).distance < np.inf
    if not reached[graph.is_terminal].all():
        return None
    return graph if reached.all() else graph.with_nodes(reached)


def _shrunk(graph: PlainGraph, record: Record, is_thorough: bool) -> PlainGraph:
    """Repeat the tests while they pay. The slow one runs once the quick ones stall."""
    links = math.inf
    while True:
        connected = _connected(graph)
        assert connected, "a test has lost each optimal tree"
        graph = connected
        if (
            not 0 < len(graph.name) < PROGRESS * links
            or record.resources.remaining <= 0
        ):
            return graph
        links = len(graph.name)
        for test in _QUICK_TESTS:
            graph = test(graph) or graph
        if is_thorough and len(graph.name) >= PROGRESS * links:
            with suppress(OutOfTime):
                graph = by_steiner_distance(graph, record) or graph


def _record_of(outer: Record, graph: PlainGraph, valid_below: float) -> Record:
    """The graph holds an optimal tree of the outer instance, if that is cheap enough."""
    return outer.transformed(
        Transformation(
            graph.as_instance(),
            lambda tree: graph.lifted(tree.parent),
            graph.settled,
            valid_below,
        )
    )
