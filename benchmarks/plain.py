"""Large graphs without a hop limit, beside NetworkX's own approximation."""

import networkx as nx
import numpy as np
from instances import Case
from report import gap_proven, shown, timed, write_table

import nx_khop
from nx_khop.convert.building import build_instance
from nx_khop.convert.statement import read_statement
from nx_khop.model.state import SearchState
from nx_khop.presolve.reduce import presolve
from nx_khop.run.resources import Resources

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


def nodes_left(G: nx.Graph, terminals: list[int]) -> int:
    """Return the number of nodes that presolve leaves."""
    stated = read_statement(G, terminals, [0], None, "weight", False, [])
    instance, _ = build_instance(stated)
    state = SearchState(instance, Resources(), np.random.default_rng(0))
    return presolve(state).instance.size


def measure(name: str, every: int) -> dict[str, object]:
    G, terminals = Case(name, None, False, every).load()
    T, seconds = timed(nx_khop.khop_steiner_tree, G, terminals, 0, None, closure=False)
    approximate = nx.approximation.steiner_tree
    tree, theirs = timed(approximate, G, terminals, method="mehlhorn")
    return {
        "graph": name,
        "terminals": f"{len(terminals):,}",
        "nodes left": f"{nodes_left(G, terminals):,} of {len(G):,}",
        "gap proven": gap_proven(T),
        "time": f"{seconds:.2g} s",
        "NetworkX's time": f"{theirs:.2g} s",
        "its excess cost": f"{tree.size('weight') / T.graph['cost'] - 1:.1%}",
    }


if __name__ == "__main__":
    nx_khop.precompile()
    write_table("plain", [shown(measure(*graph)) for graph in GRAPHS])
