"""The path program beside the same recurrence as a plain compiled loop."""

import networkx as nx
import numba
import numpy as np
from instances import line
from report import timed, write_table

import nx_khop

SIZE, K = 1000, 5


@numba.njit
def plain_loop(x: np.ndarray, k: int) -> float:
    """The optimum from the first point; the tree itself is not recovered."""
    n, last_child = len(x), np.empty(len(x))
    table = np.where(np.eye(n) > 0, 0, np.inf)
    for _ in range(k):
        lower, table = table, np.zeros((n, n))
        for s in range(n):
            for way, end in (1, n), (-1, -1):
                for t in range(s + way, end, way):
                    best = np.inf
                    for c in range(s, t, way):
                        best = min(best, table[s, c] + lower[t, c + way])
                    last_child[t], best = abs(x[t] - x[s]) + best, np.inf
                    for c in range(s + way, t + way, way):
                        best = min(best, last_child[c] + lower[c, t])
                    table[s, t] = best
    return table[0, n - 1]


def main() -> None:
    G = line(SIZE)
    x = np.array(list(nx.single_source_dijkstra_path_length(G, 0).values()), float)
    plain_loop(x[:20], K)
    nx_khop.khop_spanning_tree(line(20), 0, K, "path")
    cost, plain = timed(plain_loop, x, K)
    T, ours = timed(nx_khop.khop_spanning_tree, G, 0, K, "path")
    if cost != T.graph["cost"]:
        raise SystemExit(f"the answers disagree: {cost} and {T.graph['cost']}")
    row = {
        "nx-khop": f"{ours:.2f} s",
        "plain loop": f"{plain:.2f} s",
        "ratio": f"{ours / plain:.2f}",
    }
    print(row)
    write_table("path", [row])


if __name__ == "__main__":
    main()
