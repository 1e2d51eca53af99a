"""Customers in a layered graph.

Each gets one more copy, its *waiver*, which only the root enters, at the cost of the
prize. A tree still enters one copy of each terminal, and no bid exceeds its prize.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.layered.graph import LayeredGraph, layered
from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT


def with_waivers(graph: LayeredGraph, instance: Instance) -> LayeredGraph:
    if instance.prizes is None:
        return graph
    customers = instance.customers
    count = len(customers)
    new = Arcs(
        np.full(count, ROOT), graph.size + np.arange(count), instance.prizes[customers]
    )
    places = np.full(count, graph.root_arcs)
    arcs = Arcs(*(np.insert(old, places, more) for old, more in zip(graph.arcs, new)))
    depth = np.r_[graph.depth, np.full(count, max(graph.depth[-1], 2))]
    whole = layered(instance, arcs, np.r_[graph.vertex, customers], depth)
    return whole._replace(waivers=count)


class Waivers(NamedTuple):
    """Those that a graph has left."""

    arc: Ints
    number: Ints  # among the instance's customers
    deepest: Ints  # the customer's last other copy that an arc enters, or ROOT

    @property
    def is_open(self) -> Flags:
        """Whether the customer can still be joined."""
        return self.deepest != ROOT


def waivers_in(graph: LayeredGraph) -> Waivers:
    first = graph.size - graph.waivers
    head = graph.arcs.head
    arc = np.flatnonzero(head[: graph.root_arcs] >= first)
    entered = np.flatnonzero(np.bincount(head, minlength=first)[:first])
    deepest = np.full(graph.vertex.max() + 1, ROOT)
    deepest[graph.vertex[entered]] = entered
    return Waivers(arc, head[arc] - first, deepest[graph.vertex[head[arc]]])
