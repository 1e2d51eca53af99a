"""Prizes, budgets and a free root, by the exact method and by the heuristic."""

from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from instances import Case
from report import open_gap, shown, timed, write_table

import nx_khop

SECONDS = 30


class Run(NamedTuple):
    case: Case
    budget: float | None = None  # a share of the cost of a good tree for all customers
    root: int | None = 0


RUNS = [
    Run(Case("points 250", 3)),
    Run(Case("backbone/europe", 4, every=2)),
    Run(Case("streets 5000", 3, every=100)),
    Run(Case("points 250", 2), root=None),
    Run(Case("sparse 500", 6, closure=False, every=2), root=None),
    Run(Case("streets 5000", 3, every=100), root=None),
    Run(Case("streets 5000", None, closure=False, every=10), root=None),
    Run(Case("streets 40000", None, closure=False, every=10), root=None),
    Run(Case("topozoo/TataNld", 4), 0.5),
    Run(Case("points 250", 3), 0.5),
    Run(Case("sparse 500", 15, closure=False, every=2), 0.3),
    Run(Case("feeder 10000", None, closure=False, every=5), 0.3),
    Run(Case("streets 5000", 3, every=100), 0.5),
]

# Without a budget, all prizes together are worth this multiple of that cost.
WORTH = 1.2


def value_of(T: Any) -> float:
    return T.graph["prize"] - (0 if "budget" in T.graph else T.graph["cost"])


def measure(case: Case, share: float | None, root: int | None) -> dict[str, object]:
    G, customers = case.load()
    if not case.closure and case.k:
        near = nx.single_source_shortest_path_length(G, 0, case.k)
        customers = [v for v in customers if v in near]
    options = {"closure": case.closure, "time_limit": SECONDS}
    whole = nx_khop.khop_steiner_tree(G, customers, 0, case.k, "heuristic", **options)
    amounts = np.random.default_rng(len(G)).integers(1, 101, len(customers))
    if share is None:
        amounts = amounts * WORTH * whole.graph["cost"] / amounts.sum()
        solve = nx_khop.khop_prize_tree
    else:
        solve = partial(nx_khop.khop_budget_tree, budget=share * whole.graph["cost"])
    problem = G, dict(zip(customers, amounts.tolist())), root, case.k
    T, seconds = timed(solve, *problem, **options)
    quick, its_seconds = timed(solve, *problem, method="heuristic", **options)
    gap = (T.graph["upper_bound"] - value_of(T)) / amounts.sum()
    return {
        "case": str(case).replace("terminal", "customer"),
        "root": "free" if root is None else "",
        "budget": "" if share is None else f"{share:.0%}",
        "gap proven": "optimal" if T.graph["optimal"] else open_gap(gap),
        "time": f"{seconds:.1f} s",
        "heuristic short by": f"{(value_of(T) - value_of(quick)) / amounts.sum():.2%}",
        "its time": f"{its_seconds:.1f} s",
    }


def main() -> None:
    nx_khop.precompile()
    write_table("customers", [shown(measure(*run)) for run in RUNS])


if __name__ == "__main__":
    main()
