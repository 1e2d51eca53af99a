"""The one way from a method's arrays to the user's graph, with the checks on it."""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.routing import trace_routes
from nx_khop.convert.building import Origin
from nx_khop.convert.fields import inherited_fields
from nx_khop.convert.routes import route_fields
from nx_khop.convert.rules import Rules
from nx_khop.convert.weights import cheapest_edge, cost_name
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.solution import OPTIMAL_GAP, Solution
from nx_khop.model.tree import Tree, tree_of
from nx_khop.run.resources import Resources

# Up to here a float holds each integer exactly.
EXACT_INTEGERS = 2**53


def check(holds: Any, fault: str) -> None:
    if not holds:
        raise RuntimeError(f"a fault in nx-khop, not in the input: {fault}")


def to_graph(
    solution: Solution,
    instance: Instance,
    origin: Origin,
    k: int | None,
    is_forest: bool = False,
) -> nx.Graph:
    """Build the result. Depth, cost and rules are checked, not trusted."""
    T = graph_of(solution, instance, origin, is_rooted=True)
    _add_bound(T, solution, origin)
    top = {"roots": list(origin.roots)} if is_forest else {"root": origin.roots[0]}
    T.graph.update(top, k=k)
    return T


def to_centred_graph(
    solution: Solution, instance: Instance, origin: Origin, diameter: int | None
) -> nx.Graph:
    """Likewise where the root is only a terminal. The centre is found anew."""
    T = graph_of(solution, instance, origin, is_rooted=False)
    _add_bound(T, solution, origin)
    hops = dict(T.nodes(data="hops"))
    from_end = nx.single_source_shortest_path_length(T, max(hops, key=hops.__getitem__))
    longest = nx.shortest_path(T, next(iter(from_end)), next(reversed(from_end)))
    check(diameter is None or len(longest) - 1 <= diameter, "the tree is too wide")
    centre = longest[(len(longest) - 1) // 2 : len(longest) // 2 + 1]
    for depth, layer in enumerate(nx.bfs_layers(T, centre)):
        hops.update(dict.fromkeys(layer, depth))
    nx.set_node_attributes(T, hops, "hops")
    for link in T.edges.values() if instance.closure else ():
        if hops[link["path"][0]] > hops[link["path"][-1]]:
            link["path"].reverse()
            if origin.G.is_multigraph():
                link["keys"].reverse()
    T.graph.update(diameter=diameter, center=centre)
    return T


def graph_of(
    solution: Solution, instance: Instance, origin: Origin, is_rooted: bool
) -> nx.Graph:
    """The tree with its cost, but without a bound."""
    G = origin.G
    tree = tree_of(instance, solution.tree.links())
    routes: dict[int, list[Hashable]] = {}
    if instance.closure:
        tree, routes = _routed(tree, instance, origin, is_rooted)
    check(tree.depth.max() <= instance.k, "the tree is too deep")

    if G.is_multigraph() and not instance.closure:
        T = nx.MultiDiGraph() if G.is_directed() else nx.MultiGraph()
    else:
        T = nx.DiGraph() if G.is_directed() else nx.Graph()
    heads = np.flatnonzero(tree.depth > 0)
    heads = heads[np.argsort(tree.depth[heads], kind="stable")]
    placed = [(root, 0) for root in origin.roots]
    placed += zip((origin.nodes[v] for v in heads.tolist()), tree.depth[heads].tolist())
    attributes = dict(G.nodes(data=True))
    T.add_nodes_from((v, {**attributes[v], "hops": hops}) for v, hops in placed)
    costs: list[Any] = []
    if instance.closure:
        T.add_edges_from(_links(tree, heads.tolist(), routes, origin, costs))
    else:
        T.add_edges_from(_edges(tree, heads.tolist(), origin, costs))

    costs += _hub_costs(T, origin.rules)
    _check_limits(T, origin.rules)
    cost = total(costs, origin.whole_costs)
    spent = solution.tree.spent * origin.scales.cost
    check(cost <= spent * (1 + OPTIMAL_GAP), "the tree's cost is wrong")
    T.graph.update(inherited_fields(G))
    T.graph.update(terminals=list(origin.terminals), closure=instance.closure)
    T.graph.update(cost=cost, method=solution.method)
    if solution.method in ("tree", "treewidth"):
        T.graph["pruned_by_lp"] = solution.pruned_by_lp
    return T


def total(amounts: Iterable[Any], integral: bool) -> int | float:
    return sum(map(int, amounts)) if integral else math.fsum(amounts)


def _add_bound(T: nx.Graph, solution: Solution, origin: Origin) -> None:
    cost = T.graph["cost"]
    bound = solution.lower_bound * origin.scales.cost
    check(bound <= cost * (1 + OPTIMAL_GAP), "the bound is too high")
    bound = min(cost, plain_bound(bound, origin.whole_costs))
    T.graph.update(lower_bound=bound, optimal=is_optimal(cost, bound))


def _hub_costs(T: nx.Graph, rules: Rules) -> list[Any]:
    if rules.hubs is None and not rules.hub_cost:
        return []
    hubs = (v for v, hops in T.nodes(data="hops") if hops and T.degree(v) > 1)
    costs = [rules.cost_of(v) for v in hubs]
    check(math.inf not in costs, "a node that may be no hub has children")
    return costs


def _check_limits(T: nx.Graph, rules: Rules) -> None:
    kept = all(
        T.nodes[v]["hops"] <= rules.hop_limits[v]
        for v in T.nodes & rules.hop_limits.keys()
    )
    check(kept, "a terminal is beyond its own limit")


def is_optimal(cost: float, bound: float) -> bool:
    return cost - bound <= OPTIMAL_GAP * cost


def plain_bound(bound: float, integral: bool) -> int | float:
    """A bound as the user sees it: rounded up where every cost is an integer."""
    if not integral:
        return float(bound)
    if bound < EXACT_INTEGERS and float(bound).is_integer():
        return int(bound)
    return math.ceil(bound * (1 - ROUNDING))


def _routed(
    tree: Tree, instance: Instance, origin: Origin, is_rooted: bool
) -> tuple[Tree, dict[int, list[Hashable]]]:
    """The tree at the costs of its routes, and each head's route in G's nodes."""
    graph = instance.links
    links = tree.links()
    order, found = trace_routes(
        graph.outgoing, graph.incoming, links, Resources().slices
    )
    check(np.isfinite(found.cost).all(), "a link has no route at its stated cost")
    links = links.select(order)._replace(cost=found.cost)

    # Node 0 may stand for several roots, so a route that meets it starts there.
    at_root = np.flatnonzero((found.steps == ROOT) & is_rooted)
    rooted = found.start.searchsorted(at_root, "right") - 1
    begin = found.start[:-1].copy()
    np.maximum.at(begin, rooted, at_root)
    links.tail[rooted] = ROOT
    links.cost[rooted] = graph.from_root[links.head[rooted]]

    nodes = np.fromiter(origin.nodes, object, len(origin.nodes))
    routes = {}
    for v, a, b in zip(links.head.tolist(), begin.tolist(), found.start[1:].tolist()):
        route = routes[v] = nodes.take(found.steps[a:b]).tolist()
        if found.steps[a] == ROOT:
            route[0] = origin.gateway[found.steps[a + 1]]
    return tree_of(instance, links), routes


def _links(
    tree: Tree,
    heads: list[int],
    routes: dict[int, list[Hashable]],
    origin: Origin,
    costs: list[Any],
) -> Iterator[tuple[Hashable, Hashable, dict[Hashable, Any]]]:
    G = origin.G
    name = "weight" if origin.weight in route_fields(G) else cost_name(origin.weight)
    edge_of = cache(partial(cheapest_edge, G, weight=origin.weight))
    paid = (tree.paid * origin.scales.cost).tolist()
    for v in heads:
        path = routes[v]
        cost = paid[v]
        if origin.integral and cost >= EXACT_INTEGERS:
            cost = sum(int(edge_of(a, b)[1]) for a, b in pairwise(path))
        costs.append(int(cost) if origin.integral else cost)
        link = {name: costs[-1], "path": path}
        if G.is_multigraph():
            link["keys"] = [edge_of(a, b)[0] for a, b in pairwise(path)]
        yield path[0], path[-1], link


def _edges(
    tree: Tree, heads: list[int], origin: Origin, costs: list[Any]
) -> Iterator[tuple[Any, ...]]:
    G = origin.G
    parent = tree.parent.tolist()
    for head in heads:
        v = origin.nodes[head]
        u = (
            origin.gateway.get(head)
            if parent[head] == ROOT
            else origin.nodes[parent[head]]
        )
        check(G.has_edge(u, v), "a link is no edge")
        key, cost = cheapest_edge(G, u, v, origin.weight)
        costs.append(cost)
        data = dict(G[u][v][key] if G.is_multigraph() else G[u][v])
        if isinstance(cost, np.generic) and origin.weight in data:
            data[origin.weight] = cost.item()
        yield (u, v, key, data) if G.is_multigraph() else (u, v, data)
