"""Answers that owe nothing to the code under test, and a checker of trees."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import topohub
from hypothesis import strategies as st
from scipy import optimize, sparse

from nx_khop.convert.building import build_instance
from nx_khop.convert.statement import read_statement
from nx_khop.model.state import SearchState
from nx_khop.pipeline.options import Options
from nx_khop.run.resources import Resources
from nx_khop.tests.support.problems import CLASSES


def link_costs(G, closure, weight="weight"):
    """{(u, v): cost} for every link that a tree may use."""
    if closure:
        lengths = nx.all_pairs_dijkstra_path_length(G, weight=weight)
        return {(u, v): d for u, row in lengths for v, d in row.items() if u != v}
    costs = {}
    for u, v, cost in G.to_directed().edges(data=weight, default=1):
        if u != v:
            costs[u, v] = min(cost, costs.get((u, v), math.inf))
    return costs


def subset_optimum(costs, groups, root, k):
    """The cheapest tree of k hops that enters each group of nodes, or infinity.

    `costs` is as from `link_costs`. best[S][v] joins v to the groups in S: by two
    trees that share v, or by a link to a tree of one hop less.
    """
    nodes = list({root, *itertools.chain(*costs, *groups)})
    number = {v: i for i, v in enumerate(nodes)}
    link = np.where(np.eye(len(nodes)), 0, np.inf)
    for (u, v), cost in costs.items():
        link[number[u], number[v]] = cost
    subsets = np.arange(2 ** len(groups))
    parts = [subsets[(subsets & S) == subsets] for S in subsets]
    best = np.full((len(subsets), len(nodes)), np.inf)
    best[0] = 0
    for i, group in enumerate(groups):
        best[1 << i, [number[v] for v in group]] = 0
    for hops in range(1 + (len(nodes) if k is None else k)):
        before = best.copy()
        for S in subsets[1:]:
            if hops:
                best[S] = (link + before[S]).min(axis=1)
            best[S] = (best[parts[S]] + best[S ^ parts[S]]).min(axis=0)
        if hops and np.array_equal(best, before):
            break
    return best[-1, number[root]]


def few_terminals_optimum(G, terminals, root, k, closure):
    return subset_optimum(link_costs(G, closure), [[t] for t in terminals], root, k)


def cubic_level(distance, lower):
    """A_p from A_{p-1}, by the path program's recurrence with every minimum in full."""
    size = len(distance)
    table = np.zeros((size, size), lower.dtype)
    for s, way in itertools.product(range(size), (1, -1)):
        points = np.arange(s + way, size if way > 0 else -1, way)
        last_child = np.zeros(size, lower.dtype)
        for i, t in enumerate(points):
            served = points[: i + 1]
            last_child[t] = distance[s, t] + min(
                table[s, served - way] + lower[t, served]
            )
            table[s, t] = min(last_child[served] + lower[served, t])
    return table


def cubic_path_optimum(places, root, k):
    """The cheapest spanning tree of k hops on ascending places."""
    distance = np.abs(np.subtract.outer(places, places)).astype(float)
    table = np.where(np.eye(len(places)), 0, np.inf)
    for _ in range(k):
        table = cubic_level(distance, table)
    return table[root, 0] + table[root, -1]


def milp_optimum(
    G,
    terminals,
    root,
    k,
    closure,
    integral=True,
    hubs=None,
    hub_cost=0,
    hop_limits=(),
    prizes=None,
    budget=None,
    degree_limit=(),
):
    """The optimum of the hop-indexed model: x[u, v, h] puts v below u at depth h.

    With `hub_cost`, a number or a mapping, y[u] makes u a hub. With `prizes` it is the
    most prize less cost, or the most prize within a `budget`.
    """
    limit = dict(hop_limits)
    arcs = [
        (u, v, h, cost)
        for (u, v), cost in link_costs(G, closure).items()
        for h in ([1] if u == root else range(2, k + 1))
        if v != root and h <= limit.get(v, k) and (hubs is None or u in hubs or h == 1)
    ]
    entering = {}
    for i, (_, v, h, _) in enumerate(arcs):
        entering.setdefault((v, h), []).append(i)
    rows = []
    for i, (u, _, h, _) in enumerate(arcs):
        if h > 1:
            rows.append(
                ({i: -1} | dict.fromkeys(entering.get((u, h - 1), []), 1), 0, 1)
            )
    for v in set(G) - {root}:
        columns = [i for h in range(1, k + 1) for i in entering.get((v, h), [])]
        rows.append((dict.fromkeys(columns, 1), int(v in terminals), 1))
    for v, most in dict(degree_limit).items():
        rows.append(({i: 1 for i, arc in enumerate(arcs) if v in arc[:2]}, 0, most))
    objective = [cost for *_, cost in arcs]
    hub_cost = hub_cost if isinstance(hub_cost, dict) else dict.fromkeys(G, hub_cost)
    for hub in (u for u in G if u != root and hub_cost.get(u, 0)):
        below = {}
        for i, (u, v, _, _) in enumerate(arcs):
            if u == hub:
                below.setdefault(v, {len(objective): 1})[i] = -1
        rows += [(row, 0, 1) for row in below.values()]
        objective.append(hub_cost[hub])
    if budget is not None:
        rows.append((dict(enumerate(objective)), 0, budget))
        objective = [0] * len(objective)
    for i, (_, v, _, _) in enumerate(arcs if prizes else ()):
        objective[i] -= prizes.get(v, 0)
    A = sparse.dok_array((len(rows), len(objective)))
    for r, (row, _, _) in enumerate(rows):
        for column, value in row.items():
            A[r, column] = value
    _, lower, upper = zip(*rows)
    result = optimize.milp(
        objective,
        constraints=optimize.LinearConstraint(A.tocsr(), lower, upper),
        integrality=np.full(len(objective), integral),
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    return prizes.get(root, 0) - result.fun if prizes else result.fun


def flow_optimum(G, terminals, limit, k=None, prizes=None):
    """From node 0, by a flow for each terminal with rows on its delay and its hops.

    With prizes, which make all terminals optional, it is the most prize less cost.
    """
    tail, head, data = zip(*G.to_directed().edges(data=True))
    cost, delay = ([edge[name] for edge in data] for name in ("weight", "delay"))
    arcs, count = len(cost), len(terminals)
    nodes = np.arange(1, len(G))[:, None]
    entering = 1.0 * (nodes == head)
    each = sparse.eye(count)
    demand = sparse.block_diag([1.0 * (nodes == t) for t in terminals])
    rows = [
        ([entering, None, None], 0, 1),
        (
            [
                sparse.vstack([-sparse.eye(arcs)] * count),
                sparse.eye(arcs * count),
                None,
            ],
            -1,
            0,
        ),
        ([None, sparse.kron(each, entering - (nodes == tail)), -demand], 0, 0),
        ([None, sparse.kron(each, [delay]), None], 0, limit),
        ([None, sparse.kron(each, np.ones((1, arcs))), None], 0, k or arcs),
    ]
    blocks, *sides = zip(*rows)
    heights = [next(b for b in row if b is not None).shape[0] for row in blocks]
    gains = [prizes[t] if prizes else 0 for t in terminals]
    result = optimize.milp(
        np.r_[cost, np.zeros(arcs * count), np.negative(gains)],
        constraints=optimize.LinearConstraint(
            sparse.bmat(blocks), *(np.repeat(side, heights) for side in sides)
        ),
        integrality=np.repeat([1, 0, 1], [arcs, arcs * count, count]),
        bounds=(np.r_[np.zeros(arcs * (count + 1)), [not prizes] * count], 1),
        options={"mip_rel_gap": 0},
    )
    return -result.fun if prizes else result.fun


def capacitated_optimum(G, terminals, capacity, demand=1):
    """From node 0 in the closure, by one flow for the demand and one to connect."""
    ends, cost = zip(*link_costs(G, True).items())
    tail, head = np.transpose(ends)
    nodes = np.arange(1, len(G))
    entering = 1.0 * (nodes[:, None] == head)
    net = entering - (nodes[:, None] == tail)
    wanted = np.isin(nodes, terminals)
    asked = wanted * [demand[v] if isinstance(demand, dict) else demand for v in nodes]
    each = np.eye(len(cost))
    rows = [
        (np.c_[entering, 0 * net, 0 * net], 0, 1),
        (np.c_[0 * net, net, 0 * net], asked, asked),
        (np.c_[0 * net, 0 * net, net], wanted, wanted),
        (np.c_[capacity * each, -each, 0 * each], 0, np.inf),
        (np.c_[len(G) * each, 0 * each, -each], 0, np.inf),
    ]
    return optimize.milp(
        np.r_[cost, np.zeros(2 * len(cost))],
        constraints=rows,
        integrality=np.repeat([1, 0, 0], len(cost)),
        options={"mip_rel_gap": 0},
    ).fun


# Ties and zeros; decimals whose sums tie only before rounding; wildly different sizes.
PALETTES = [
    [0, 1, 1, 2, 3],
    [0.0, 0.1, 0.2, 0.3, 0.7],
    [1 / 3, math.pi, math.sqrt(2), 2.5],
    [1e-9, 1.0, 3.0, 1e9],
    list(range(1, 30)),
]


@st.composite
def small_instances(draw, classes=CLASSES, shape="any"):
    """(G, terminals, root, k), with loops, parallel edges and loose parts if "any"."""
    size, weights = (
        draw(st.integers(2, 7)),
        st.sampled_from(draw(st.sampled_from(PALETTES))),
    )
    G, node = (
        nx.empty_graph(size, draw(st.sampled_from(classes))),
        st.integers(0, size - 1),
    )
    for v in range(1, size - (shape == "any" and draw(st.booleans()))):
        u = v - 1 if shape == "path" else draw(st.integers(max(0, v - 3), v - 1))
        G.add_edge(u, v, weight=draw(weights))
    if shape == "any":
        G.add_weighted_edges_from(
            draw(st.lists(st.tuples(node, node, weights), max_size=8))
        )
    terminals = [v for v in G if draw(st.integers(0, 3)) < 3]
    root = draw(node) if draw(st.booleans()) else 0
    return G, terminals, root, draw(st.sampled_from([2, 3, 2, 1, 4, None]))


def weighted(G, seed, palette=PALETTES[-1]):
    rng = random.Random(seed)
    G = nx.convert_node_labels_to_integers(G)
    nx.set_edge_attributes(G, {e: rng.choice(palette) for e in G.edges}, "weight")
    return G


def delayed(G, seed, delays=range(1, 30)):
    """With weights, and with delays that have nothing to do with them."""
    rng = random.Random(~seed)
    G = weighted(G, seed, range(1, 30))
    nx.set_edge_attributes(G, {e: rng.choice(delays) for e in G.edges}, "delay")
    return G


def state_of(G, terminals, root, k, closure=True, **rules):
    rules = Options(**rules).rules(G)
    stated = read_statement(G, terminals, root, k, "weight", closure, rules)
    instance, _ = build_instance(stated)
    return SearchState(instance, Resources(), np.random.default_rng(0))


def points(count, seed):
    """The complete graph on random points in the unit square."""
    xy = np.random.default_rng(seed).random((count, 2))
    return nx.from_numpy_array(np.linalg.norm(xy[:, None] - xy, axis=2))


def network(name):
    G = nx.convert_node_labels_to_integers(nx.node_link_graph(topohub.get(name)))
    nx.set_edge_attributes(G, nx.get_edge_attributes(G, "dist"), "weight")
    return G


def facility_location(seed, size=14):
    """Dear facilities and unrelated distances, for which the LP has a wide gap."""
    rng, G = random.Random(seed), nx.DiGraph()
    for facility in range(1, size + 1):
        G.add_edge(0, facility, weight=rng.randint(280, 320))
        for client in range(-size, 0):
            G.add_edge(
                facility, client, weight=rng.choice([1, 2, 3, 400, 500, 600, 700])
            )
    return G, list(range(-size, 0))
