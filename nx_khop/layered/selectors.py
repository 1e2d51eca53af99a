"""Add *selectors* to a layered graph: the nodes that choose a centre or a free root.

They stand in rows before the first layer, with a node for each vertex of that layer.
For an odd diameter the rows are::

    root -> selector -> other end -> selector
               |                        |
               +----> first layer <-----+

The arc to the other end costs the central link. An even diameter and a free root have
only the first row. Each row counts as one vertex, and a row of selectors as a terminal,
so a tree enters it. The arcs into selectors share the big M, which is too much to pay
twice. In the LP, a row's dual value takes the part of the big M that the true terminals
do not need, so their moats stay as small as with a fixed root.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.indexing import stable_order
from nx_khop.model.dominance import links_to_try
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import out_of_root
from nx_khop.run.resources import Resources


def selector_rows(instance: Instance) -> int:
    """Return the number of rows. A centre with one layer of links needs none."""
    if instance.has_free_root:
        return 1
    return 3 if instance.centres == 2 else int(instance.centres and instance.k > 2)


def with_selectors(
    graph: LayeredGraph, instance: Instance, resources: Resources
) -> LayeredGraph:
    """Return the graph with selectors in place of the root's links."""
    if not (rows := selector_rows(instance)):
        return graph
    layer = graph.arcs.head[: graph.root_arcs]
    layer = layer[~graph.is_penalty_node(layer)]
    count = len(layer)
    ends = graph.vertex[layer]
    added = rows * count
    selector, *others = 1 + np.arange(added).reshape(-1, count)
    price = np.full(count, instance.big_m / instance.centres)
    parts = [
        out_of_root(selector, price),
        Arcs(selector, layer + added, instance.hub_cost[ends]),
    ]
    if others:
        end, last = others
        tail, head, cost = _central_links(instance, ends, resources)
        parts.append(Arcs(selector[tail], end[head], cost))
        parts += [Arcs(end, last, price), Arcs(last, layer + added, 0 * price)]
    kept = slice(count, graph.root_arcs)
    tail, head, cost = graph.arcs
    top = join(*parts, Arcs(tail[kept], head[kept] + added, cost[kept]))
    order = stable_order(top.tail)
    resources.check()
    rest = slice(graph.root_arcs, None)
    below = Arcs(tail[rest] + added, head[rest] + added, cost[rest])
    owners = [graph.terminal_count, NOBODY, graph.terminal_count + 1][:rows]
    whole = graph._replace(
        arcs=join(top.select(order), below),
        vertex=np.insert(
            graph.vertex, 1, instance.size + np.arange(rows).repeat(count)
        ),
        depth=np.insert(graph.depth, 1, np.zeros(added)),
        owner=np.insert(graph.owner, 1, np.repeat(owners, count)),
        location=np.insert(graph.location, 1, np.tile(ends, rows)),
        live=np.ones(graph.size + added, np.bool_),
        selectors=added,
    )
    if not len(graph.limit):
        return whole
    length = np.r_[np.zeros(2 * count), graph.length[kept]][order]
    limit = np.append(graph.limit, np.inf)
    return whole._replace(length=np.r_[length, graph.length[rest]], limit=limit)


def _central_links(instance: Instance, ends: Ints, resources: Resources) -> Arcs:
    """Return the links among some vertices, each once, by their places in the list."""
    place = np.full(instance.size, NOBODY)
    place[ends] = np.arange(len(ends))
    links = links_to_try(instance, resources).outgoing.arcs().renumbered(place)
    return links.select((links.tail != NOBODY) & (links.tail < links.head))
