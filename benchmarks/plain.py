"""Large graphs without a hop limit, beside NetworkX's own approximation."""

import networkx as nx
from instances import Case
from report import gap_proven, shown, timed, write_table

import nx_khop

GRAPHS = [
    ("delaunay 1000", 10),
    ("backbone/world", 10),
    ("sparse 10000", 4),
    ("grid 100", 3),
    ("streets 40000", 5),
    ("streets 40000", 500),
    ("grid 200", 19),
    ("delaunay 40000", 10),
]


def measure(name: str, every: int) -> dict[str, object]:
    G, terminals = Case(name, None, False, every).load()
    T, seconds = timed(nx_khop.khop_steiner_tree, G, terminals, 0, None, closure=False)
    approximate = nx.approximation.steiner_tree
    tree, theirs = timed(approximate, G, terminals, method="mehlhorn")
    return {
        "graph": name,
        "nodes": f"{len(G):,}",
        "terminals": f"{len(terminals):,}",
        "gap proven": gap_proven(T),
        "time": f"{seconds:.2g} s",
        "NetworkX's time": f"{theirs:.2g} s",
        "its excess cost": f"{tree.size('weight') / T.graph['cost'] - 1:.1%}",
    }


if __name__ == "__main__":
    nx_khop.precompile()
    write_table("plain", [shown(measure(*graph)) for graph in GRAPHS])
