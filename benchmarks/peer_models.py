"""The solvers that we compare. Each returns a cost, and whether it is proven."""

import logging
import math
from collections import defaultdict

import networkx as nx
import numpy as np

Answer = tuple[float, bool]
Layered = list[tuple[int, int, int, float]]  # tail, head, the head's depth, cost

# CP-SAT takes integer costs, so they are rounded to this share of the largest.
RESOLUTION = 1e-7


def layered_arcs(
    G: nx.Graph, terminals: list[int], k: int, closure: bool, every_arc: bool = False
) -> Layered:
    """The layered graph, less the arcs that are no cheaper than the root's own."""
    root, wanted = terminals[0], set(terminals)
    if closure:
        cost = dict(nx.all_pairs_dijkstra_path_length(G))
    else:
        cost = {u: {v: data["weight"] for v, data in G[u].items()} for u in G}
    arcs, layer = [], {root}
    for depth in range(1, k + 1):
        new = [
            (u, v, depth, c)
            for u in sorted(layer)
            for v, c in cost[u].items()
            if v not in (u, root)
            and (depth < k or v in wanted)
            and (every_arc or u == root or c < cost[root].get(v, math.inf))
        ]
        arcs, layer = arcs + new, {v for _, v, _, _ in new}
    return arcs


def _entering(arcs: Layered) -> dict[object, list[int]]:
    """The arcs into each vertex, and into each (vertex, depth)."""
    entering = defaultdict(list)
    for i, (_, v, depth, _) in enumerate(arcs):
        entering[v].append(i)
        entering[v, depth].append(i)
    return entering


def khop(
    G: nx.Graph, terminals: list[int], k: int, closure: bool, limit: float
) -> Answer:
    import nx_khop

    T = nx_khop.khop_steiner_tree(
        G, terminals, terminals[0], k, closure=closure, time_limit=limit
    )
    return T.graph["cost"], T.graph["optimal"]


def milp(
    G: nx.Graph,
    terminals: list[int],
    k: int,
    closure: bool,
    limit: float,
    degree: int | None = None,
) -> Answer:
    """The hop-indexed model on HiGHS, with a variable for each vertex at each depth.

    Under a limit on the degree, each of those has a row for its children.
    """
    from scipy import optimize, sparse

    arcs = layered_arcs(G, terminals, k, closure, every_arc=degree is not None)
    entering = _entering(arcs)
    copies = [key for key in entering if isinstance(key, tuple)]
    column = {copy: len(arcs) + i for i, copy in enumerate(copies)}
    rows = [({column[c]: -1} | dict.fromkeys(entering[c], 1), 0, 0) for c in copies]
    rows += [
        ({column[u, h - 1]: 1, i: -1}, 0, 1)
        for i, (u, _, h, _) in enumerate(arcs)
        if h > 1
    ]
    rows += [
        (dict.fromkeys(entering[v], 1), v in terminals, 1)
        for v in G
        if v != terminals[0]
    ]
    if degree is not None:
        leaving = defaultdict(dict)
        for i, (u, _, h, _) in enumerate(arcs):
            leaving[u, h - 1][i] = 1
        rows.append((leaving.pop((terminals[0], 0)), 0, degree))
        rows += [
            (out | {column[c]: 1 - degree}, -degree, 0) for c, out in leaving.items()
        ]
    r, c, value = zip(
        *((r, *entry) for r, row in enumerate(rows) for entry in row[0].items())
    )
    _, lower, upper = zip(*rows)
    result = optimize.milp(
        [arc[3] for arc in arcs] + [0] * len(copies),
        constraints=optimize.LinearConstraint(
            sparse.csr_array((value, (r, c))), lower, upper
        ),
        integrality=np.ones(len(arcs) + len(copies)),
        bounds=(0, 1),
        options={"time_limit": limit, "mip_rel_gap": 1e-9},
    )
    return math.inf if result.fun is None else result.fun, result.status == 0


def cp_sat(
    G: nx.Graph, terminals: list[int], k: int, closure: bool, limit: float
) -> Answer:
    """The same model on OR-Tools."""
    from ortools.sat.python import cp_model

    arcs, model = layered_arcs(G, terminals, k, closure), cp_model.CpModel()
    entering, used = _entering(arcs), [model.new_bool_var("") for _ in arcs]
    present = {key: model.new_bool_var("") for key in entering}
    for key, variable in present.items():
        model.add_exactly_one([~variable, *(used[i] for i in entering[key])])
    model.add_bool_and(present[t] for t in terminals[1:])
    for variable, (u, _, depth, _) in zip(used, arcs):
        if depth > 1:
            model.add_implication(variable, present[u, depth - 1])
    unit = RESOLUTION * max(arc[3] for arc in arcs)
    model.minimize(
        cp_model.LinearExpr.weighted_sum(used, [round(arc[3] / unit) for arc in arcs])
    )
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return math.inf, False
    return sum(
        arc[3] for arc, x in zip(arcs, used) if solver.value(x)
    ), status == cp_model.OPTIMAL


def steinerpy(
    G: nx.Graph, terminals: list[int], k: int, closure: bool, limit: float
) -> Answer:
    """Its own hop limit counts all arcs, so it is given the layered graph."""
    from steinerpy import DirectedSteinerProblem

    logging.disable(logging.INFO)  # it logs each round of cuts
    D, size = nx.DiGraph(), len(G)
    for u, v, depth, cost in layered_arcs(G, terminals, k, closure):
        D.add_edge((depth - 1) * size + u, depth * size + v, weight=cost)
        if depth < k and v in terminals:
            D.add_edge(depth * size + v, k * size + v, weight=0)
    sinks = [k * size + t for t in terminals[1:]]
    solution = DirectedSteinerProblem(D, terminals[0], sinks).get_solution(
        limit, dual_ascent=True
    )
    proven = solution.gap <= 1e-6
    return solution.objective if proven else math.inf, proven


SOLVERS = {"nx-khop": khop, "MILP": milp, "CP-SAT": cp_sat, "SteinerPy": steinerpy}


def flow_milp(
    G: nx.Graph,
    terminals: list[int],
    k: int | None,
    length: str,
    most: float,
    limit: float,
) -> Answer:
    """On HiGHS: a flow for each terminal, with rows on its length and on its hops.

    A flow gets only the arcs that lie on a path within the limit on the length.
    """
    from scipy import optimize, sparse

    root, *others = terminals
    tail, head, data = map(np.array, zip(*G.to_directed().edges(data=True)))
    cost, lengths = (np.array([d[name] for d in data]) for name in ("weight", length))
    arcs = np.arange(len(cost))
    shape = len(G), len(arcs)
    entering, leaving = (
        sparse.csc_array((np.ones(len(arcs)), (end, arcs)), shape)
        for end in (head, tail)
    )

    def distances(source: int) -> np.ndarray:
        found = nx.shortest_path_length(G, source, weight=length)
        return np.array([found[v] for v in range(len(G))])

    arrival = distances(root)[tail] + lengths
    shared, own, lower, upper = (
        [],
        [],
        [np.zeros(len(G))],
        [1.0 * (np.arange(len(G)) != root)],
    )
    for t in others:
        usable = np.flatnonzero(arrival + distances(t)[head] <= most * (1 + 1e-9))
        count = len(usable)
        sums = [lengths[usable], np.ones(count)]
        own.append(
            sparse.vstack(
                [
                    sparse.eye(count),
                    (entering - leaving)[:, usable],
                    sparse.csr_array(sums),
                ]
            )
        )
        shared += [
            -sparse.eye(len(arcs), format="csr")[usable],
            sparse.csr_array((len(G) + 2, len(arcs))),
        ]
        demand = 1.0 * (np.arange(len(G)) == t) - (np.arange(len(G)) == root)
        lower += [np.full(count, -1), demand, [0, 0]]
        upper += [np.zeros(count), demand, [most, k or len(G)]]
    A = sparse.bmat([[entering, None], [sparse.vstack(shared), sparse.block_diag(own)]])
    is_arc = np.arange(A.shape[1]) < len(arcs)
    result = optimize.milp(
        np.r_[cost, np.zeros(A.shape[1] - len(arcs))],
        constraints=optimize.LinearConstraint(
            A, np.concatenate(lower), np.concatenate(upper)
        ),
        integrality=is_arc,
        bounds=(0, 1),
        options={"time_limit": limit, "mip_rel_gap": 1e-9},
    )
    return math.inf if result.fun is None else result.fun, result.status == 0
