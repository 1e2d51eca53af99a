"""A capacity: beside a flow model in HiGHS, and Esau and Williams' construction."""

import math

import networkx as nx
import numpy as np
from instances import Case
from report import gap_proven, open_gap, shown, timed, write_table
from scipy import optimize, sparse

import nx_khop

# Seconds for each solver.
LIMIT = 10

# The nodes, which are random points, and the capacity. Each node asks for 1.
CASES = [(30, 3), (30, 8), (50, 5), (100, 10), (200, 10)]


def esau_williams(cost: np.ndarray, capacity: int) -> float:
    """Start from the star, and replace a branch's link to the root while that saves."""
    cost, gate = cost[1:, 1:], cost[0, 1:].copy()
    branch = np.arange(len(gate))
    total = gate.sum()
    while True:
        load = np.bincount(branch)[branch]
        fits = (branch[:, None] != branch) & (load[:, None] + load <= capacity)
        saving = np.where(fits, gate[branch][:, None] - cost, 0)
        u, v = np.unravel_index(saving.argmax(), saving.shape)
        if saving[u, v] <= 0:
            return float(total)
        total -= saving[u, v]
        branch[branch == branch[u]] = branch[v]


def flow_model(cost: np.ndarray, capacity: int) -> tuple[float, float]:
    """Return the cost and the bound that one flow of all the demand gives in time.

    A link that is used carries at least 1, and leaves room for its tail's own demand.
    """
    size = len(cost)
    tail, head = np.nonzero(~np.eye(size, dtype=bool) & (np.arange(size) > 0))
    each = sparse.eye(len(tail))
    into, out_of = (sparse.eye(size, format="csc")[1:, ends] for ends in (head, tail))
    room = sparse.diags(capacity - 1.0 * (tail > 0))
    result = optimize.milp(
        np.r_[cost[tail, head], np.zeros(len(tail))],
        constraints=[
            (sparse.block_diag([into, into - out_of]), 1, 1),
            (sparse.bmat([[room, -each], [-each, each]]), 0, np.inf),
        ],
        integrality=np.repeat([1, 0], len(tail)),
        options={"time_limit": LIMIT, "mip_rel_gap": 1e-9},
    )
    return result.fun or math.inf, result.mip_dual_bound or 0.0


def measure(size: int, capacity: int) -> dict[str, object]:
    G, _ = Case(f"points {size}", None).load()
    options = {"closure": False, "capacity": capacity, "time_limit": LIMIT}
    T, ours = timed(nx_khop.khop_spanning_tree, G, 0, None, **options)
    matrix = nx.to_numpy_array(G)
    (cost, bound), theirs = timed(flow_model, matrix, capacity)
    best = T.graph["cost"]
    if max(bound, T.graph["lower_bound"]) > min(cost, best) * (1 + 1e-6):
        raise SystemExit(f"{T.graph} against the model's {cost} and {bound}")
    gap = 1 - bound / cost
    return {
        "nodes": size,
        "capacity": capacity,
        "gap proven": gap_proven(T),
        "time": f"{ours:.2g} s",
        "HiGHS: gap proven": "optimal" if gap < 1e-6 else open_gap(gap),
        "HiGHS: time": f"{theirs:.2g} s",
        "HiGHS: tree": f"{cost / best - 1:+z.1%}" if cost < math.inf else "none",
        "Esau-Williams: tree": f"{esau_williams(matrix, capacity) / best - 1:+.1%}",
    }


if __name__ == "__main__":
    nx_khop.precompile()
    write_table("capacity", [shown(measure(*case)) for case in CASES])
