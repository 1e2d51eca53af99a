"""Limits on length: beside a flow model in HiGHS, and on large street networks."""

from functools import partial

import networkx as nx
import numpy as np
from instances import Case
from peer_models import flow_milp
from report import beside_highs, gap_proven, mean_speed_up, shown, timed, write_table

import nx_khop

# Seconds beside the peer, and for a large graph.
LIMIT = 60
LARGE_LIMIT = 15

# Each with its length, and its limit as a multiple of the least possible.
SMALL = [
    (Case("sndlib/germany50", None, False), "weight", 1.05),
    (Case("sndlib/germany50", 9, False), "delay", 1.2),
    (Case("topozoo/TataNld", None, False, 2), "weight", 1.05),
    (Case("topozoo/TataNld", None, False), "delay", 1.1),
    (Case("points 30", None, False), "weight", 1.05),
    (Case("points 30", None, False), "delay", 1.5),
    (Case("delaunay 100", None, False, 4), "delay", 1.1),
    (Case("grid 12", None, False, 8), "delay", 1.1),
    (Case("streets 500", None, False, 20), "weight", 1.05),
]

LARGE = [
    (Case("backbone/europe", None, False, 10), "weight", 1.1),
    (Case("streets 2000", None, False, 50), "weight", 1.1),
    (Case("backbone/world", None, False, 50), "weight", 1.1),
    (Case("streets 20000", None, False, 100), "delay", 1.1),
    (Case("grid 100", None, False, 100), "delay", 1.1),
]


def load(case: Case, length: str, share: float) -> tuple[nx.Graph, list[int], float]:
    """A delay is a whole number that has nothing to do with the weight."""
    G, terminals = case.load()
    delays = np.random.default_rng(len(G)).integers(1, 100, G.number_of_edges())
    nx.set_edge_attributes(G, dict(zip(G.edges, delays.tolist())), "delay")
    least = nx.shortest_path_length(G, 0, weight=length)
    return G, terminals, share * max(least[t] for t in terminals)


def measure(case: Case, length: str, share: float, has_peer: bool) -> dict[str, object]:
    G, terminals, limit = load(case, length, share)
    seconds = LIMIT if has_peer else LARGE_LIMIT
    options = {"closure": False, "length": length, "length_limit": limit}
    T, ours = timed(
        nx_khop.khop_steiner_tree,
        G,
        terminals,
        0,
        case.k,
        time_limit=seconds,
        **options,
    )
    row = {
        "case": str(case).replace(", k=None", "").replace(", edges", ""),
        "limit": f"{share} × the least {length}",  # noqa: RUF001
        "gap proven": gap_proven(T),
        "time": f"{ours:.2g} s",
    }
    if not has_peer:
        return row
    model = partial(flow_milp, G, terminals, case.k, length, limit, LIMIT)
    return row | beside_highs(T, ours, LIMIT, model)


def main() -> None:
    nx_khop.precompile()
    rows = [shown(measure(*run, has_peer=True)) for run in SMALL]
    write_table("length", [*rows, shown(mean_speed_up(rows))])
    write_table("length_large", [shown(measure(*run, has_peer=False)) for run in LARGE])


if __name__ == "__main__":
    main()
