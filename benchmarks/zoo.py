"""All Topology Zoo networks at k = 3: do the methods agree, and does "auto" keep up?"""

import contextlib
from functools import partial
from importlib.resources import files

import networkx as nx
from instances import network
from report import timed, write_table

import nx_khop

K = 3
NARROW = 3

# A short limit, so that the LP prunes the tables that would take seconds alone.
SECONDS = 2


def solve(G: nx.Graph, method: str) -> tuple[float, float]:
    """The optimum, and the better time of two runs."""
    call = partial(nx_khop.khop_spanning_tree, G, 0, K, method, time_limit=SECONDS)
    runs = [timed(call) for _ in range(2)]
    if not runs[0][0].graph["optimal"]:
        raise SystemExit(f"{method} proved nothing on {G.name}")
    return runs[0][0].graph["cost"], min(seconds for _, seconds in runs)


def main() -> None:
    folder = files("topohub") / "data" / "topozoo"
    names = sorted(
        f.name.removesuffix(".json")
        for f in folder.iterdir()
        if f.name.endswith(".json")
    )
    narrow, late, total = 0, 0, 0.0
    for name in names:
        G = network(f"topozoo/{name}")
        results = {method: solve(G, method) for method in ("auto", "branch_and_bound")}
        if nx.approximation.treewidth_min_degree(G)[0] <= NARROW:
            results["treewidth"], narrow = solve(G, "treewidth"), narrow + 1
        for method in ("path", "tree", "dreyfus_wagner")[: 2 + (len(G) <= 12)]:
            with contextlib.suppress(nx.NetworkXError):
                results[method] = solve(G, method)
        costs, seconds = zip(*results.values())
        if max(costs) > min(costs) * (1 + 1e-9):
            raise SystemExit(f"the methods disagree on {name}: {results}")
        late += seconds[0] > 2 * min(seconds) + 0.05
        total += seconds[0]
    row = {
        "networks proven": len(names),
        "auto, in all": f"{total:.2g} s",
        "of width 3 or less, where treewidth agrees": narrow,
        "auto above twice the best + 50 ms": late,
    }
    print(row)
    write_table("zoo", [row])


if __name__ == "__main__":
    main()
