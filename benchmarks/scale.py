"""Large and hard instances: what is proven in the default limit, at what memory."""

import multiprocessing
import resource

from instances import Case
from report import asked, gap_proven, shown, timed, write_table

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
    (Case("grid 316", 4, every=100), "auto", 0.25),
    (Case("grid 316", 2), "auto", 0.02),
    (Case("grid 100", 4, every=1111), "auto", 0),
    (Case("feeder 10000", 3, every=50), "auto", 0),
    (Case("feeder 10000", 330, closure=False, every=5), "auto", 0),
    (Case("streets 5000", 3, every=100), "auto", 0),
    (Case("streets 20000", 4, every=500), "auto", 0.01),
    (Case("streets 5000", 105, closure=False, every=50), "auto", 0),
    (Case("facilities 100", 2, closure=False, every=2), "auto", 0),
    (Case("facilities 250", 2, closure=False, every=2), "auto", 0),
    (Case("sparse 10000", 3, every=20), "auto", 0),
    (Case("grid 100", 6), "heuristic", 0),
    (Case("grid 316", 6), "heuristic", 0),
]


def measure(case: Case, method: str, gap: float) -> dict[str, object]:
    nx_khop.precompile()
    G, terminals = case.load()
    T, seconds = timed(
        nx_khop.khop_steiner_tree,
        G,
        terminals,
        0,
        case.k,
        method,
        closure=case.closure,
        gap=gap,
    )
    return {
        "case": case,
        "nodes": f"{len(G):,}",
        "gap asked": asked(gap) if method == "auto" else method,
        "gap proven": gap_proven(T),
        "time": f"{seconds:.1f} s",
        "peak": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB",
    }


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        write_table("scale", [shown(pool.apply(measure, run)) for run in RUNS])


if __name__ == "__main__":
    main()
