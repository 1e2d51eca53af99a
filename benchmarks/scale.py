"""Large instances: what is proven within the default limit, and at what memory."""

import multiprocessing
import resource

from instances import Case
from report import gap_proven, timed, write_table

import nx_khop

# Each with its method, and the gap at which it may stop.
RUNS = [
    (Case("backbone/europe", 4), "auto", 0),
    (Case("points 1000", 3), "auto", 0),
    (Case("backbone/world", 3, every=100), "auto", 0),
    (Case("backbone/world", 2), "auto", 0),
    (Case("backbone/world", 4), "auto", 0.01),
    (Case("grid 100", 4, every=250), "auto", 0),
    (Case("delaunay 10000", 2), "auto", 0.001),
    (Case("delaunay 10000", 5), "auto", 0.05),
    (Case("grid 316", 3, every=2000), "auto", 0.05),
    (Case("grid 316", 4, every=100), "auto", 0.25),
    (Case("grid 316", 2), "auto", 0.02),
    (Case("grid 100", 4, every=1111), "auto", 0),
    (Case("grid 100", 6), "heuristic", 0),
    (Case("grid 316", 6), "heuristic", 0),
]


def measure(case: Case, method: str, gap: float) -> dict[str, object]:
    nx_khop.precompile()
    G, terminals = case.load()
    T, seconds = timed(
        nx_khop.khop_steiner_tree, G, terminals, 0, case.k, method, gap=gap
    )
    return {
        "case": case,
        "nodes": f"{len(G):,}",
        "method": T.graph["method"],
        "gap asked": f"{gap:.1%}" if method == "auto" else "",
        "gap proven": gap_proven(T),
        "time": f"{seconds:.1f} s",
        "peak": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB",
    }


def main() -> None:
    rows = []
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for run in RUNS:
            rows.append(pool.apply(measure, run))
            print(*rows[-1].values(), sep=" | ", flush=True)
    write_table("scale", rows)


if __name__ == "__main__":
    main()
