"""Every tree of a tiny graph, in exact arithmetic and without any dominance rule."""

import itertools
import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from nx_khop.model.layered_graph import NOBODY

ABSENT = -1


class Shapes(NamedTuple):
    """All forests on some of the nodes, whose roots are the first few."""

    parent: np.ndarray  # (forests, nodes) a root's is itself
    depth: np.ndarray  # (forests, nodes)
    is_hub: np.ndarray  # (forests, nodes)
    children: np.ndarray  # (forests, nodes)
    subtree: np.ndarray  # (forests, nodes) a bit for each node in it; 0 for a root
    diameter: np.ndarray  # (forests,) of use with one root only


@cache
def shapes(size, roots):
    options = [[v] for v in range(roots)]
    options += [[u for u in range(ABSENT, size) if u != v] for v in range(roots, size)]
    parent = np.array(list(itertools.product(*options)))
    depth = np.where(np.arange(size) < roots, 0, np.full_like(parent, ABSENT))
    for level in range(size):
        above = np.take_along_axis(depth, parent, axis=1)
        depth[(above == level) & (depth == ABSENT) & (parent != ABSENT)] = level + 1
    valid = ((depth == ABSENT) == (parent == ABSENT)).all(axis=1)
    parent, depth = parent[valid], depth[valid]
    below = np.where(depth > 0, parent, ABSENT)[:, :, None] == np.arange(size)
    children = below.sum(axis=1)
    is_hub = (children > 0) & (depth > 0)

    # Two nodes are as many links apart as they have ancestors that they do not share.
    ancestors = np.zeros_like(parent)
    node = np.where(parent == ABSENT, 0, np.arange(size))
    for _ in range(size):
        ancestors |= 1 << node
        node = np.take_along_axis(parent, node, axis=1)
    apart = np.bitwise_count(ancestors[:, :, None] ^ ancestors[:, None, :])
    bits = np.arange(size)
    subtree = (((ancestors[:, None, :] >> bits[:, None]) & 1) << bits).sum(axis=2)
    return Shapes(
        parent, depth, is_hub, children, subtree * (depth > 0), apart.max(axis=(1, 2))
    )


def exact(number):
    number = number.item() if isinstance(number, np.generic) else number
    return number if number == math.inf else Fraction(number)


def exact_links(G, closure):
    """{(u, v): cost} for every link that a tree may use."""
    costs = {}
    for u, row in G.adjacency():
        for v, data in row.items():
            parallel = data.values() if G.is_multigraph() else [data]
            cost = min(exact(edge.get("weight", 1)) for edge in parallel)
            if u != v and cost < math.inf:
                costs[u, v] = cost
    for via, u, v in itertools.permutations(G, 3) if closure else ():
        if (u, via) in costs and (via, v) in costs:
            detour = costs[u, via] + costs[via, v]
            costs[u, v] = min(costs.get((u, v), detour), detour)
    return costs


def choices(G, nodes, links, length):
    """For each parent and child, (cost, length) of each edge that may join them."""

    def between(u, v):
        if (u, v) not in links:
            return []
        if u == v or length is None:
            return [(links[u, v], links[u, v])]
        parallel = G[u][v].values() if G.is_multigraph() else [G[u][v]]
        return [(exact(edge["weight"]), exact(edge[length])) for edge in parallel]

    absent = [[(0, 0)]] * len(nodes)
    return [*([between(u, v) for v in nodes] for u in nodes), absent]


def within_length(parent, depth, edges, limits, unit):
    """The shape and the links' costs of each choice of edges that keeps the limits."""
    size = len(limits)
    count = np.array([list(map(len, row)) for row in edges])
    amounts = np.zeros((2, *count.shape, count.max()), object)
    lengths = [length for row in edges for each in row for _, length in each]
    scale = max(Fraction(length).denominator for length in lengths)
    for u, v in zip(*count.nonzero()):
        for i, (cost, length) in enumerate(edges[u][v]):
            amounts[:, u, v, i] = int(cost / unit), int(length * scale)
    if amounts.max() < 2**57:
        amounts = amounts.astype(np.int64)
    shape = np.arange(len(parent))
    choice = np.zeros_like(parent)
    for v in range(size):
        ways = count[parent[shape, v], v]
        shape, choice = shape.repeat(ways), choice.repeat(ways, axis=0)
        choice[:, v] = np.arange(len(shape)) - (ways.cumsum() - ways).repeat(ways)
    parent, depth = parent[shape], depth[shape]
    paid, distance = amounts[:, parent, np.arange(size), choice]
    for level in range(2, size):
        tree, v = np.nonzero(depth == level)
        distance[tree, v] += distance[tree, parent[tree, v]]
    most = [limit if limit == math.inf else int(limit * scale) for limit in limits]
    kept = (
        distance
        <= np.array([min(x, distance.max(initial=0)) for x in most], distance.dtype)
    ).all(axis=1)
    return shape[kept], paid[kept]


class Trees:
    """The cost and the prize of each tree that keeps the rules."""

    def __init__(
        self,
        G,
        terminals,
        roots,
        k,
        closure,
        hubs=None,
        hub_cost=0,
        hop_limits=(),
        prizes=(),
        length_limit=None,
        length=None,
        degree_limit=None,
        capacity=None,
        demand=1,
        groups=(),
        existing=(),
        diameter=None,
        most_links=math.inf,
        most_children=math.inf,
    ):
        nodes = [*roots, *(v for v in G if v not in roots)]
        size = len(nodes)
        links = exact_links(G, closure) | {(v, v): 0 for v in roots}
        if not isinstance(hub_cost, dict):
            hub_cost = dict.fromkeys(G, hub_cost)
        built = {u for u, _ in existing}
        hub_cost = [0 if v in built else exact(hub_cost.get(v, 0)) for v in nodes]
        prize = [exact(dict(prizes).get(v, 0)) for v in nodes]
        # The last row is that of the absent nodes.
        link = [[links.get((u, v), math.inf) for v in nodes] for u in nodes]
        link = np.array([*link, [0] * size], object)

        edges = choices(G, nodes, links, length)
        for u, v in (map(nodes.index, pair) for pair in existing):
            link[:, v], link[u, v] = math.inf, 0
            edges[u][v] = [(0, min(edges[u][v])[1])]
        asked = [exact(amount_at(demand, v)) * (v in terminals) for v in nodes]
        terminals = {*terminals, *(v for _, v in existing)}
        every = shapes(size, len(roots))
        linked = np.arange(len(every.parent))
        for v, is_link in enumerate((link < math.inf).T):
            is_link[ABSENT] = nodes[v] not in terminals
            linked = linked[is_link[every.parent[linked, v]]]
        parent, depth, is_hub, children, subtree, width = (
            each[linked] for each in every
        )
        limit = np.array([dict(hop_limits).get(v, size) for v in nodes])
        allowed = np.array([hubs is None or v in hubs or v in built for v in nodes])
        allowed &= [cost < math.inf for cost in hub_cost]
        valid = (depth <= limit) & (depth <= (size if k is None else k))
        valid &= allowed | ~is_hub
        valid = valid.all(axis=1) & (width <= (size if diameter is None else diameter))
        valid &= (depth > 0).sum(axis=1) <= most_links
        if capacity is not None:
            loads = [0]
            for amount in asked:
                loads += [load + amount for load in loads]
            valid &= (np.array(loads, object) <= exact(capacity))[subtree].all(axis=1)
        for group in groups:
            valid &= (depth[:, [nodes.index(v) for v in group]] != ABSENT).any(axis=1)
        if most_children < math.inf:
            limited = slice(len(roots) if len(roots) > 1 else 0, size)
            valid &= (children[:, limited] <= most_children).all(axis=1)
        if degree_limit is not None:
            if not isinstance(degree_limit, dict):
                degree_limit = dict.fromkeys(G, degree_limit)
            most = [degree_limit.get(v, size) for v in nodes]
            valid &= (children + (depth > 0) <= most).all(axis=1)
        costs = [cost for row in edges for each in row for cost, _ in each]
        finite = [x for x in (*costs, *hub_cost, *prize) if x < math.inf]
        self.unit = Fraction(1, max(Fraction(x).denominator for x in finite))
        link, hub_cost, prize = map(self._in_units, (link, hub_cost, prize))
        shape = np.flatnonzero(valid)
        paid = link[parent[shape], np.arange(size)]
        if length_limit is not None:
            if not isinstance(length_limit, dict):
                length_limit = dict.fromkeys(G, length_limit)
            limits = [exact(length_limit.get(v, math.inf)) for v in nodes]
            kept, paid = within_length(
                parent[shape], depth[shape], edges, limits, self.unit
            )
            shape = shape[kept]
        self._cost = (paid.sum(axis=1) + is_hub[shape] @ hub_cost).astype(object)
        self._prize = ((depth[shape] != ABSENT) @ prize).astype(object)

    def _in_units(self, amounts):
        """Return the amounts as integers, which add far sooner than fractions."""
        whole = np.frompyfunc(lambda x: int(x / self.unit) if x < math.inf else 0, 1, 1)
        amounts = whole(np.array(amounts, object))
        return amounts.astype(np.int64) if abs(amounts).max() < 2**57 else amounts

    def __len__(self):
        return len(self._cost)

    def least_cost(self):
        return self._cost.min() * self.unit

    def most_profit(self):
        return (self._prize - self._cost).max() * self.unit

    def most_prize(self, budget):
        """None if the budget buys no tree."""
        within = self._prize[self._cost <= math.floor(exact(budget) / self.unit)]
        return within.max() * self.unit if len(within) else None

    def some_cost(self, rng):
        return rng.choice(self._cost) * self.unit


class AnyRoots:
    """The trees of each choice of roots, which maps them to what they cost."""

    def __init__(self, choices, G, terminals, *problem, **rules):
        self._parts = [
            (cost, Trees(G, terminals, roots, *problem, **rules) if roots else None)
            for roots, cost in choices.items()
            if roots or not (terminals or rules.get("groups") or rules.get("existing"))
        ]
        self._parts = [(c, t) for c, t in self._parts if t is None or len(t)]

    def __len__(self):
        return sum(1 if trees is None else len(trees) for _, trees in self._parts)

    def least_cost(self):
        return min(c + (t.least_cost() if t else 0) for c, t in self._parts)

    def most_profit(self):
        return max((t.most_profit() if t else 0) - c for c, t in self._parts)

    def most_prize(self, budget):
        left = [(exact(budget) - c, t) for c, t in self._parts if c <= exact(budget)]
        prizes = [t.most_prize(rest) if t else 0 for rest, t in left]
        return max((prize for prize in prizes if prize is not None), default=None)

    def some_cost(self, rng):
        cost, trees = rng.choice(self._parts)
        return cost + (trees.some_cost(rng) if trees else 0)


def choices_of_sites(sites, root_cost):
    """Each set of them that has all the free ones, and its cost."""
    cost = {v: exact(amount_at(root_cost, v)) for v in sites}
    return {
        chosen: sum(map(cost.get, chosen))
        for count in range(len(sites) + 1)
        for chosen in itertools.combinations(sites, count)
        if all(cost[v] < math.inf if v in chosen else cost[v] for v in sites)
    }


def amount_at(amounts, v):
    return amounts.get(v, 0) if isinstance(amounts, dict) else amounts


def least_cost(*problem, **rules):
    """The optimum of a problem as `Trees` takes it, or infinity."""
    trees = Trees(*problem, **rules)
    return float(trees.least_cost()) if len(trees) else math.inf


def trees_in(graph):
    """{arcs as pairs of nodes: cost} for each tree of a layered graph."""
    arcs = list(zip(*(column.tolist() for column in graph.arcs)))
    terminals = set(graph.vertex[graph.owner != NOBODY].tolist())
    choices = [
        [None] * (v not in terminals) + [a for a in arcs if graph.vertex[a[1]] == v]
        for v in set(graph.vertex.tolist()) - {0}
    ]
    found = {}
    for chosen in itertools.product(*choices):
        parent = {arc[1]: arc[0] for arc in chosen if arc}
        reached = {0}
        for _ in parent:
            reached |= {v for v, u in parent.items() if u in reached}
        leaves = set(parent) - set(parent.values())
        if len(reached) > len(parent) and (graph.owner[list(leaves)] != NOBODY).all():
            found[frozenset(arc[:2] for arc in chosen if arc)] = sum(
                arc[2] for arc in chosen if arc
            )
    return found
