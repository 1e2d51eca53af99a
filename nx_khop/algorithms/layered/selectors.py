"""A free centre in a layered graph: rows of nodes come before the first layer.

Each row has a node for each vertex of that layer. For an odd diameter they are::

    root -> selector -> other end -> selector
               |                        |
               +----> first layer <-----+

The arc to the other end costs the central link. An even diameter has only the first
row. Each row counts as one vertex, and a row of selectors as a terminal, so a tree
enters it. The arcs into selectors share the big M, which is too much to pay twice. In
the LP, a row's bid takes the part of that which the true terminals do not need.
"""

import numpy as np

from nx_khop.algorithms.layered.ascent import Moats, dual_ascent
from nx_khop.algorithms.layered.graph import NOBODY, LayeredGraph
from nx_khop.algorithms.record import Record
from nx_khop.arrays.adjacency import Arcs, group, join
from nx_khop.arrays.compiled import Ints
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.run.resources import Resources

# What a second centre may save, as a share of the cost, times the radius. Dual ascent
# takes that for a selector's *toll*. More makes its moats large, and less its bound
# weak.
SECOND_CENTRE = 0.3

# Where the gap is still so many tolls, the ascent starts again at a multiple of it.
WIDE = 0.5
RAISE = 2.0
MOST_TOLLS = 4


def selector_rows(instance: Instance) -> int:
    """With one layer of links the problem is facility location, which needs none."""
    return 3 if instance.centres == 2 else int(instance.centres and instance.k > 2)


def with_selectors(
    graph: LayeredGraph, instance: Instance, resources: Resources
) -> LayeredGraph:
    count = graph.root_arcs
    rows = selector_rows(instance)
    ends = graph.vertex[1 : count + 1]
    selector, *others, layer = 1 + np.arange((rows + 1) * count).reshape(-1, count)
    price = np.full(count, instance.big_m / instance.centres)
    parts = [
        Arcs(np.full(count, ROOT), selector, price),
        Arcs(selector, layer, 0 * price),
    ]
    if others:
        end, last = others
        tail, head, cost = _central_links(instance, ends, resources)
        parts.append(Arcs(selector[tail], end[head], cost))
        parts += [Arcs(end, last, price), Arcs(last, layer, 0 * price)]
    top = join(*parts)
    resources.check()
    tail, head, cost = (column[count:] for column in graph.arcs)
    below = Arcs(tail + np.int32(rows * count), head + np.int32(rows * count), cost)
    owners = [graph.terminal_count, NOBODY, graph.terminal_count + 1][:rows]
    return LayeredGraph(
        arcs=join(top.select(group(top.tail, layer[0])[1]), below),
        vertex=np.insert(
            graph.vertex, 1, instance.size + np.arange(rows).repeat(count)
        ),
        depth=np.insert(graph.depth, 1, np.zeros(rows * count)),
        owner=np.insert(graph.owner, 1, np.repeat(owners, count)),
        site=np.insert(graph.site, 1, np.tile(ends, rows)),
        live=np.ones(graph.size + rows * count, np.bool_),
        selectors=rows * count,
    )


def ascend_through_selectors(
    graph: LayeredGraph, record: Record, most_work: float
) -> tuple[LayeredGraph, Moats]:
    """Dual ascent at a toll that is raised while it lets in too many centres."""
    instance = record.instance
    toll = SECOND_CENTRE * (record.cost - instance.big_m) / (instance.k - 1)
    best = None
    for _ in range(MOST_TOLLS):
        graph = graph._replace(toll=toll)
        moats = dual_ascent(graph, record.resources, most_work)
        if best and moats.bid.sum() <= best[1].bid.sum():
            break
        best = graph, moats
        top = slice(1, graph.selectors + 1)
        opened = np.count_nonzero(moats.rooted[top] & (graph.owner[top] != NOBODY))
        if opened <= instance.centres or record.cost - moats.bid.sum() < WIDE * toll:
            break
        toll *= RAISE
    assert best
    return best


def _central_links(instance: Instance, ends: Ints, resources: Resources) -> Arcs:
    """The links among some vertices, each once, between their places in the list."""
    place = np.full(instance.size, NOBODY)
    place[ends] = np.arange(len(ends))
    tail, head, cost = instance.links.useful(resources).outgoing.arcs()
    links = Arcs(place[tail], place[head], cost)
    return links.select((links.tail != NOBODY) & (links.tail < links.head))
