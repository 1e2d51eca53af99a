"""The tests of the plain problem in a loop, and the record of what they leave."""

import math
from contextlib import suppress

import numpy as np

from nx_khop.arrays.paths import shortest_paths
from nx_khop.exceptions import check
from nx_khop.model.exchange_arguments import is_unlimited
from nx_khop.model.links import ROOT
from nx_khop.model.record import Record, Transformation
from nx_khop.model.shortcuts import shortcut
from nx_khop.presolve.plain.alternatives import by_steiner_distance
from nx_khop.presolve.plain.degrees import bypass_low_degrees, contract_forced_links
from nx_khop.presolve.plain.graph import PlainGraph, plain_graph
from nx_khop.presolve.plain.short_links import contract_short_links
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime

# The tests are repeated while a pass leaves at most this share of the links.
PROGRESS = 0.97


_QUICK_TESTS = (
    bypass_low_degrees,
    contract_forced_links,
    contract_short_links,
)


@shortcut(edges="prizes")
def with_plain_tests(record: Record) -> Record | None:
    """Return a record of what the tests leave, if no limit binds."""
    if not is_unlimited(record.instance):
        return None
    graph = _shrunk(plain_graph(record.instance), record)
    logger.info(
        "the plain tests leave %d of %d nodes", graph.size, record.instance.size
    )
    return record.transformed(
        Transformation(graph.as_instance(), graph.lifted, graph.settled)
    )


def _shrunk(graph: PlainGraph, record: Record) -> PlainGraph:
    """Repeat the tests while they pay. The slow one runs once the quick ones stall."""
    links = math.inf
    while True:
        reached = shortest_paths(graph.outgoing, ROOT).distance < np.inf
        check(reached[graph.is_terminal].all(), "a reduction has cut off a terminal")
        graph = graph if reached.all() else graph.with_nodes(reached)
        if (
            not 0 < len(graph.name) < PROGRESS * links
            or record.resources.remaining <= 0
        ):
            return graph
        links = len(graph.name)
        for test in _QUICK_TESTS:
            graph = test(graph) or graph
        if len(graph.name) >= PROGRESS * links:
            with suppress(OutOfTime):
                graph = by_steiner_distance(graph, record) or graph
