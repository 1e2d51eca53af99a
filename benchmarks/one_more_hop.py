"""The one-more-hop schemes beside the exact solver, on a network of 852 nodes."""

from instances import network
from report import gap_of, timed, write_table

import nx_khop

K, EPSILON = 3, 0.1


def main() -> None:
    G, small, rows = network("backbone/europe"), network("sndlib/germany50"), []
    for method in "doubling", "highway":
        nx_khop.relaxed_khop_steiner_tree(
            small, small, 0, K, EPSILON, method
        )  # loads kernels
        T, seconds = timed(
            nx_khop.relaxed_khop_steiner_tree, G, G, 0, K, EPSILON, method
        )
        state = "certified" if T.graph["certified"] else "not certified"
        rows.append((method, T, seconds, state))
    for k, gap in (K, 0), (K + 1, 0), (K + 1, EPSILON):
        T, seconds = timed(nx_khop.khop_spanning_tree, G, 0, k, gap=gap)
        state = f"gap {gap_of(T):.3%}"
        rows.append(
            (f"auto, gap={gap}", T, seconds, "optimal" if T.graph["optimal"] else state)
        )
    table = [
        {
            "method": name,
            "hops": T.graph["k"],
            "net size": T.graph.get("net_size", ""),
            "width": T.graph.get("width", ""),
            "solved by": T.graph.get("inner_method", T.graph["method"]),
            "cost": f"{T.graph['cost']:,.0f}",
            "time": f"{seconds:.1f} s",
            "proof": state,
        }
        for name, T, seconds, state in rows
    ]
    print(*table, sep="\n")
    write_table("one_more_hop", table)


if __name__ == "__main__":
    main()
