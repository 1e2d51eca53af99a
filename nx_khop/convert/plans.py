"""Read a plan that a user gives, and build the graph of any plan with its violations.

A *plan* is a forest in the user's own nodes. The solver's results go through the same
code as given plans, so that they too are priced from the user's graph, and are checked
by each rule.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.indexing import infinities
from nx_khop.convert.arguments import shown
from nx_khop.convert.fields import fields_of_run, inherited_fields
from nx_khop.convert.links import (
    Ends,
    edge_link,
    edges_along,
    route_link,
    traced_links,
)
from nx_khop.convert.nodes import check_in_graph
from nx_khop.convert.rule import Link, Statement, Violation
from nx_khop.convert.weights import is_integer
from nx_khop.model.cost_unit import UP


class Plan(NamedTuple):
    roots: list[Hashable]
    links: list[Link]  # each follows the one above it


def read_plan(given: Any, stated: Statement, name: str) -> Plan:
    """Return the plan in a graph or in pairs of nodes, and raise if it is no forest."""
    drawn = given if isinstance(given, nx.Graph) else nx.Graph()
    edges = _edges_in(drawn.edges if drawn is given else given, stated, name)
    roots, ends = _hung(edges, dict(drawn.nodes(data="hops")), stated, name)
    by_ends = {frozenset(edge[:2]): edge for edge in edges}
    traced = stated.closure and traced_links(stated, ends, infinities(len(ends)))
    plan = Plan(roots, [])
    for i, (u, v) in enumerate(ends):
        edge = by_ends[frozenset((u, v))]
        key = edge[2] if len(edge) == 3 and stated.G.is_multigraph() else None
        link = traced[i] if traced else edge_link(stated, [u], v, key)
        if link is None:
            fault = "has no route in G" if traced else "is no edge of G"
            raise nx.NetworkXError(f"{name}: the link {(u, v)!r} {fault}")
        built = stated.built.get(v)
        if built and built.tail == u and (key is None or built.key == link.key):
            link = built
        elif traced and drawn:
            link = _on_own_route(link, drawn.edges[edge].get("path"), stated)
        plan.links.append(link)
    return plan


def _edges_in(given: Any, stated: Statement, name: str) -> list[tuple[Any, ...]]:
    """Return each link as its two nodes and its key, if it has one."""
    edges = []
    for edge in given if np.iterable(given) else [given]:
        if not isinstance(edge, tuple | list | np.ndarray) or len(edge) < 2:
            raise TypeError(f"{name} must be a graph or pairs of nodes, not {edge!r}")
        check_in_graph(stated.G, edge[:2], f"{name}: node")
        ends = (stated.network.nodes[v] for v in stated.positions(edge[:2]))
        edges.append((*ends, *(x for x in edge[2:3] if isinstance(x, Hashable))))
    return edges


def _hung(
    edges: list[tuple[Any, ...]],
    hops: dict[Hashable, Any],
    stated: Statement,
    name: str,
) -> tuple[list[Hashable], list[Ends]]:
    """Return the open sites, and each link as its parent and its child.

    Of several sites in one tree the root is the free one, or else the one that a result
    has as its root, or else one that no link leads to.
    """
    heads, costs = {edge[1] for edge in edges}, stated.root_costs
    drawn = nx.MultiGraph(edge[:2] for edge in edges)
    drawn.add_nodes_from(v for v in stated.roots if hops.get(v) == 0 or v not in costs)
    sites = filter(drawn.has_node, stated.roots)
    top: dict[Hashable, Hashable] = {}
    ends: list[Ends] = []
    for site in sorted(sites, key=lambda v: (v in costs, hops.get(v) != 0, v in heads)):
        if site not in top:
            below = list(nx.bfs_edges(drawn, site))
            top |= dict.fromkeys(chain([site], *below), site)
            ends += below
        elif site not in costs:
            raise nx.NetworkXError(
                f"{name}: the links join the roots {shown(top[site])} and {shown(site)}"
            )
    if len(edges) > len(ends):
        loose = [edge for edge in edges if edge[0] not in top]
        fault = "does not hang from a root" if loose else "lies on a cycle"
        link = (loose or nx.find_cycle(drawn))[0][:2]
        raise nx.NetworkXError(f"{name}: the link {link!r} {fault}")
    return [v for v in stated.roots if top.get(v) == v], ends


def _on_own_route(link: Link, path: Any, stated: Statement) -> Link:
    """Return a closure's link on the route that it came with, if that is as cheap."""
    is_route = isinstance(path, list) and nx.is_path(stated.G, path)
    if not is_route or (*path[:1], *path[-1:]) != link[:2]:
        return link
    weights = [weight for _, weight in edges_along(stated, path)]
    if None in weights or math.fsum(weights) > link.cost * UP:
        return link
    return route_link(stated, list(path), link.cost)


def graph_of_plan(plan: Plan, stated: Statement, method: str) -> nx.Graph:
    """Return a plan as a result without a bound, with its cost and other fields."""
    G = stated.G
    if G.is_multigraph() and not stated.closure:
        T = nx.MultiDiGraph() if G.is_directed() else nx.MultiGraph()
    else:
        T = nx.DiGraph() if G.is_directed() else nx.Graph()
    T.add_nodes_from(_placed(plan, stated).items())
    T.add_edges_from(
        (u, v, data) if key is None else (u, v, key, data)
        for u, v, key, _, _, data in plan.links
    )
    new = [link for link in plan.links if link is not stated.built.get(link.head)]
    costs = {"links": [link.cost for link in new], "hubs": [], "sites": []}
    for rule in stated.rules:
        costs[rule.part] += rule.costs(T, stated)
    integral = stated.whole_costs
    T.graph.update(inherited_fields(G))
    T.graph.update(
        terminals=list(stated.terminals),
        closure=stated.closure,
        cost=total(chain(*costs.values()), integral),
        costs={part: total(own, integral) for part, own in costs.items()},
        method=method,
    )
    for rule in stated.rules:
        rule.describe(T)
    return T


def _placed(plan: Plan, stated: Statement) -> dict[Hashable, dict[Any, Any]]:
    """Return each node's attributes, with its hops, its parent and its distance."""
    G = stated.G
    attributes = dict(G.nodes(data=True))
    nodes = {v: {**attributes[v], "hops": 0} for v in plan.roots}
    for data in nodes.values():
        data.pop("parent", None)
    for u, v, *_ in plan.links:
        nodes[v] = {**attributes[v], "hops": nodes[u]["hops"] + 1, "parent": u}
    if any(rule.measures_paths for rule in stated.rules):
        number = int if all(is_integer(link.length) for link in plan.links) else float
        for v in plan.roots:
            nodes[v]["distance"] = number(0)
        for u, v, _, _, length, _ in plan.links:
            nodes[v]["distance"] = nodes[u]["distance"] + number(length)
    elif "length_limit" in G.graph and fields_of_run(G):
        for data in nodes.values():
            data.pop("distance", None)
    return nodes


def violations_of(T: nx.Graph, stated: Statement) -> Iterator[Violation]:
    """Yield each missing terminal, each node beyond k, and what each rule finds."""
    for v in stated.terminals:
        if v not in T:
            yield Violation("terminals", v, 0, 1)
    for v, hops in T.nodes(data="hops"):
        if stated.k is not None and hops > stated.k:
            yield Violation("k", v, hops, stated.k)
    for rule in stated.rules:
        yield from rule.violations(T, stated)


def total(amounts: Iterable[Any], integral: bool) -> int | float:
    return sum(map(int, amounts)) if integral else math.fsum(amounts)
