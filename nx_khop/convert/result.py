"""Build the user's graph from a method's solution, and verify it.

Depths, routes and costs are worked out anew from the user's own graph, and each rule
checks the result. A method that has gone wrong therefore raises an error, and never
returns a tree that breaks a rule or a bound above its cost.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import join
from nx_khop.arrays.routing import trace_routes
from nx_khop.convert.feasibility import no_tree
from nx_khop.convert.fields import fields_of_run, inherited_fields
from nx_khop.convert.lengths import shortest_edge
from nx_khop.convert.rule import Origin
from nx_khop.convert.sites import as_forest
from nx_khop.convert.weights import cheapest_edge, cost_name, is_integer
from nx_khop.exceptions import check
from nx_khop.model.cost_unit import EXACT_INTEGERS, ROUNDING
from nx_khop.model.dominance import deepest, useful_links
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.objectives import OPTIMAL_GAP
from nx_khop.model.state import Solution
from nx_khop.model.tree import Tree, tree_of
from nx_khop.run.resources import Resources


def to_graph(solution: Solution, instance: Instance, origin: Origin) -> nx.Graph:
    """Return the result with its cost and the lower bound."""
    T = graph_of(solution, instance, origin)
    cost = T.graph["cost"]
    bound = solution.lower_bound * origin.scales.cost
    check(bound <= cost * (1 + OPTIMAL_GAP), "the bound is too high")
    bound = min(cost, reported_bound(bound, origin.whole_costs))
    T.graph.update(lower_bound=bound, optimal=cost - bound <= OPTIMAL_GAP * cost)
    return T


def graph_of(solution: Solution, instance: Instance, origin: Origin) -> nx.Graph:
    """Return the result without a bound, after checking its depth, cost and rules."""
    if not solution.is_feasible:
        raise _no_tree(solution, instance, origin)
    G = origin.G
    tree = tree_of(instance, solution.tree.links())
    routes: dict[int, list[Hashable]] = {}
    if instance.closure:
        tree, routes = _routed(tree, instance, origin)
    if origin.has_extra_root:
        tree = as_forest(tree, instance, origin)
    check(tree.depth.max() <= instance.k, "the tree is too deep")

    if G.is_multigraph() and not instance.closure:
        T = nx.MultiDiGraph() if G.is_directed() else nx.MultiGraph()
    else:
        T = nx.DiGraph() if G.is_directed() else nx.Graph()
    depth = tree.depth - origin.has_extra_root
    heads = np.flatnonzero(depth > 0)
    heads = heads[np.argsort(depth[heads], kind="stable")]
    roots = origin.roots
    if origin.has_extra_root:
        opened = {origin.nodes[v] for v in np.flatnonzero(depth == 0).tolist()}
        roots = list(filter(opened.__contains__, roots))
    placed = [(root, 0) for root in roots]
    placed += zip((origin.nodes[v] for v in heads.tolist()), depth[heads].tolist())
    attributes = dict(G.nodes(data=True))
    T.add_nodes_from((v, {**attributes[v], "hops": hops}) for v, hops in placed)
    if "length_limit" in G.graph and fields_of_run(G):
        for data in T.nodes.values():
            data.pop("distance", None)
    costs: list[Any] = []
    lengths = costs if origin.length is None else []
    if instance.closure:
        edges = list(_links(tree, heads.tolist(), routes, origin, costs))
    else:
        edges = list(_edges(tree, heads.tolist(), origin, costs, lengths))
    T.add_edges_from(edges)
    if any(rule.measures_paths for rule in origin.rules):
        _set_distances(T, edges, lengths)

    for rule in origin.rules:
        costs += rule.costs(T)
    cost = total(costs, origin.whole_costs)
    T.graph.update(inherited_fields(G))
    T.graph.update(terminals=list(origin.terminals), closure=instance.closure)
    T.graph.update(cost=cost, method=solution.method)
    if solution.method in ("tree", "treewidth"):
        T.graph["pruned_by_lp"] = solution.pruned_by_lp
    for rule in origin.rules:
        rule.check(T)
    spent = solution.tree.spent * origin.scales.cost
    check(cost <= spent * (1 + OPTIMAL_GAP), "the tree's cost is wrong")
    return T


def _no_tree(solution: Solution, instance: Instance, origin: Origin) -> Exception:
    """Return the error for a search without a tree, naming the clashing limits."""
    limits = ["k"] * (instance.k < deepest(instance))
    others = "hub_cost", "prizes", "budget", "root_cost", "free_root"
    limits += [rule for rule in instance.rules if rule not in others]
    limits += ["a single root"] * instance.has_free_root
    bound = solution.lower_bound
    if bound < math.inf:
        bound = bound * origin.scales.cost if instance.prizes is None else 0
        bound = reported_bound(bound, origin.whole_costs)
    return no_tree(limits, bound, list(origin.terminals))


def _set_distances(
    T: nx.Graph, edges: list[tuple[Any, ...]], lengths: list[Any]
) -> None:
    """Give each node its distance. Each edge must follow the one above it."""
    number = int if all(map(is_integer, lengths)) else float
    distance = dict.fromkeys(T, number(0))
    for (u, v, *_), length in zip(edges, lengths):
        distance[v] = distance[u] + number(length)
    nx.set_node_attributes(T, distance, "distance")


def total(amounts: Iterable[Any], integral: bool) -> int | float:
    return sum(map(int, amounts)) if integral else math.fsum(amounts)


def reported_bound(bound: float, integral: bool) -> int | float:
    """Return a bound as the user sees it: rounded up if every cost is an integer."""
    if not integral:
        return float(bound)
    if bound < EXACT_INTEGERS and float(bound).is_integer():
        return int(bound)
    return math.ceil(bound * (1 - ROUNDING))


def _routed(
    tree: Tree, instance: Instance, origin: Origin
) -> tuple[Tree, dict[int, list[Hashable]]]:
    """Return the tree at the costs of its routes, and each head's route in G."""
    graph = instance.links
    links = tree.links()
    opening = links.select((links.tail == ROOT) & origin.has_extra_root)
    links = links.select((links.tail != ROOT) | (not origin.has_extra_root))
    order, found = trace_routes(
        graph.outgoing, graph.incoming, links, Resources().slices
    )
    check(np.isfinite(found.cost).all(), "a link has no route at its stated cost")
    links = links.select(order)._replace(cost=found.cost)

    # Node 0 may stand for several roots, so a route that meets it starts there.
    may_move = instance.diameter is None and useful_links.holds(instance)
    at_root = np.flatnonzero(
        (found.steps == ROOT) & (may_move or len(origin.roots) > 1)
    )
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
        elif origin.itself[found.steps[a]] == found.steps[a + 1]:
            del route[0]
    return tree_of(instance, join(opening, links)), routes


def _links(
    tree: Tree,
    heads: list[int],
    routes: dict[int, list[Hashable]],
    origin: Origin,
    costs: list[Any],
) -> Iterator[tuple[Any, ...]]:
    G = origin.G
    name = cost_name(origin.weight)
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
    tree: Tree, heads: list[int], origin: Origin, costs: list[Any], lengths: list[Any]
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
        if origin.length is None:
            key, cost = cheapest_edge(G, u, v, origin.weight)
        else:
            tails = origin.roots if parent[head] == ROOT else [u]
            paid = tree.paid[head] * origin.scales.cost
            u, key, cost, length = shortest_edge(
                G, tails, v, paid, origin.weight, origin.length
            )
            lengths.append(length)
        costs.append(cost)
        data = dict(G[u][v][key] if G.is_multigraph() else G[u][v])
        if isinstance(cost, np.generic) and origin.weight in data:
            data[origin.weight] = cost.item()
        yield (u, v, key, data) if G.is_multigraph() else (u, v, data)
