"""The rule ``degree_limit``: the most links at a node, that to its parent included.

In a layered graph each copy of a node gets a row of `copy_rows`: its arcs out are at
most as many times its arcs in as the node may have children.
"""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import count_by
from nx_khop.convert.amounts import values_by_node
from nx_khop.convert.arguments import check_integer, shown
from nx_khop.convert.nodes import as_integer
from nx_khop.convert.ports import check_ports
from nx_khop.convert.rule import Draft, Origin, Rule, Statement, Violation
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.rows import Constraint, Entries, LinkConstraint, Rows
from nx_khop.rules.copy_rows import UNLIMITED, CopyRows


def check_degree_limit(limit: Any, name: str) -> int | None:
    """Return a limit as an integer, or None for no limit. Raise if it is neither."""
    if isinstance(limit, numbers.Real) and limit != limit:
        raise ValueError(
            f"{name} is {shown(limit)}; leave out a node that has no limit, as with "
            "dropna"
        )
    if limit is None or (isinstance(limit, numbers.Real) and limit == math.inf):
        return None
    return check_integer(as_integer(limit), name, 0, ", or None for no limit")


class DegreeLimit(Rule):
    name = "degree_limit"

    def __init__(self, G: nx.Graph, given: Any) -> None:
        name = self.name
        by_node = values_by_node(G, given, name, f"{name}'s node")
        if by_node is None:
            limits = dict.fromkeys(G, check_degree_limit(given, name))
            self.stated = f"{name}={shown(given)}"
        else:
            limits = {
                v: check_degree_limit(limit, f"the {name} of node {shown(v)}")
                for v, limit in by_node.items()
            }
            self.stated = name
        self.limits = {
            v: limit
            for v, limit in limits.items()
            if limit is not None and limit < len(G) - 1
        }

    def shape(self, draft: Draft) -> None:
        draft.parts_roots |= any(root in self.limits for root in draft.stated.roots)

    def constrain(self, instance: Instance, origin: Origin) -> Instance:
        """Add the limits of the nodes that have more possible links than that."""
        most = np.array([self.limits.get(v, UNLIMITED) for v in origin.nodes], np.int32)
        site = origin.itself
        most[most >= np.bincount(site, _possible_links(instance))[site]] = UNLIMITED
        most[origin.is_sink] = UNLIMITED
        if origin.has_extra_root or len(origin.roots) > 1:
            most[ROOT] = UNLIMITED
        if most.min() >= UNLIMITED:
            return instance
        degrees = Degrees(most, origin.is_sink, int(origin.has_extra_root))
        own: list[Constraint] = [degrees]
        if (is_split := (site != np.arange(len(site))) & (most < UNLIMITED)).any():
            own.append(SharedPorts(site, replace(degrees, most=most.copy())))
            most[is_split] += 1
            most[site[is_split]] = np.maximum(most[site[is_split]], 1)
        return replace(instance, constraints=(*instance.constraints, *own))

    def check_feasible(self, instance: Instance, origin: Origin) -> None:
        if degrees := degrees_of(instance):
            possible = _possible_links(instance) + origin.has_extra_root
            check_ports(instance, origin, np.minimum(degrees.most, possible))

    def violations(self, T: nx.Graph, stated: Statement) -> Iterable[Violation]:
        return self.beyond(T.degree, self.limits)


def _possible_links(instance: Instance) -> Ints:
    """Return the most links that a tree could have at each node."""
    if instance.closure:
        return np.full(instance.size, instance.size - 1)
    links = count_by(instance.links.arcs.tail, instance.size)
    if not instance.links.symmetric:
        links[1:] += 1
    return links


@dataclass(frozen=True)
class Degrees(LinkConstraint):
    """One row for each node, which counts the links at it."""

    name = "degree_limit"

    most: Ints  # (nodes,)
    is_sink: Flags  # (nodes,) those of groups, whose links take no port
    centres: int = 0  # as in the instance, but 1 for sites: no link to those counts

    @property
    def most_children(self) -> Ints:
        """The most children of each node but a centre; -1 if it cannot be a leaf."""
        children = self.most - np.int32(1)
        children[ROOT] += 1
        return children

    def limits(self) -> Floats:
        return self.most.astype(np.float64)

    def on_links(self, tail: Ints, head: Ints) -> Entries:
        links = np.flatnonzero(~self.is_sink[head])
        counted = links[tail[links] != ROOT] if self.centres else links
        row = np.r_[tail[links], head[counted]]
        return Entries(row, np.r_[links, counted], np.ones(len(row)))

    def for_graph(self, graph: LayeredGraph) -> Rows:
        """Return a row for the children of each copy."""
        children = np.full(max(graph.vertex_count, len(self.most)), UNLIMITED)
        children[: len(self.most)] = self.most_children
        room = children[graph.vertex] + ((graph.depth == 1) & (self.centres == 1))
        if graph.selectors:  # of which a tree enters one anyway
            room[ROOT] = UNLIMITED
        is_free = graph.is_penalty_node(np.arange(graph.size))  # it takes no port
        is_free |= np.isin(graph.vertex, np.flatnonzero(self.is_sink))
        room[is_free] = UNLIMITED
        return CopyRows(graph, room, 1 - is_free)

    def on_nodes(self, kept: Flags) -> "Degrees":
        return replace(self, most=self.most[kept], is_sink=self.is_sink[kept])

    def below_extra_root(self, centres: int) -> "Degrees":
        return Degrees(
            np.insert(self.most, ROOT, 1), np.r_[False, self.is_sink], centres
        )

    def cannot_relay(self, arcs: Arcs) -> Flags:
        """Return the nodes with too few ports, and those whose link on takes none."""
        ends = self.most < 2
        ends[arcs.tail[self.is_sink[arcs.head]]] = True
        return ends


@dataclass(frozen=True)
class SharedPorts(LinkConstraint):
    """The rows in which a site and its split node share one limit.

    The link between the two does not count, and `Degrees` leaves each room for it.
    """

    name = "degree_limit"
    site: Ints  # (nodes,) for each node itself, or the site that it is split from
    apart: Degrees  # with the true limits

    def limits(self) -> Floats:
        return self.apart.limits()

    def on_links(self, tail: Ints, head: Ints) -> Entries:
        links = np.flatnonzero(np.maximum(tail, head) < len(self.site))  # no selectors
        links = links[self.site[tail[links]] != head[links]]
        row, place, coefficient = self.apart.on_links(tail[links], head[links])
        return Entries(self.site[row], links[place], coefficient)


def degrees_of(instance: Instance) -> Degrees | None:
    return next((c for c in instance.constraints if isinstance(c, Degrees)), None)
