"""The time to a proof against the size, for each solver until it first fails."""

import matplotlib.pyplot as plt
from instances import Case
from peer_models import SOLVERS
from peers import SECONDS, outcome_of
from report import RESULTS, shown, write_table

import nx_khop

K = 3
SIZES = 10, 20, 30, 40, 50, 70, 100, 200, 500, 1000, 2000


def times_of(solver: str) -> dict[int, float | None]:
    """The seconds by size, and None for the first without a proof."""
    times = {}
    for size in SIZES:
        _, proven, seconds = outcome_of(solver, Case(f"delaunay {size}", K))
        times[size] = seconds if proven else None
        shown({"solver": solver, "size": size, "seconds": times[size]})
        if not proven:
            break
    return times


def draw(times: dict[str, dict[int, float | None]]) -> None:
    fig, ax = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
    for (solver, series), marker in zip(times.items(), "os^D"):
        seconds = [SECONDS if value is None else value for value in series.values()]
        proven = [value is not None for value in series.values()]
        (line,) = ax.loglog(
            series.keys(), seconds, marker=marker, markevery=proven, label=solver
        )
        if not proven[-1]:
            ax.plot(max(series), SECONDS, marker, c=line.get_color(), mfc="white")
    ax.axhline(SECONDS, c="0.5", ls=":", lw=1, zorder=1)
    ax.set_xticks(ticks := [10, 30, 100, 300, 1000], [f"{n:,}" for n in ticks])
    ax.set(xlabel="nodes", ylabel="seconds to a proven optimum")
    ax.set_title(f"Spanning trees of {K} hops (hollow: no proof in {SECONDS} s)")
    ax.legend(frameon=False, loc="lower right")
    fig.savefig(RESULTS.parent / "_static" / "growth.png", dpi=130)


def main() -> None:
    nx_khop.precompile()
    times = {solver: times_of(solver) for solver in SOLVERS}
    rows = [
        {"solver": solver, "nodes": size, "seconds": seconds and f"{seconds:.3g}"}
        for solver, series in times.items()
        for size, seconds in series.items()
    ]
    write_table("growth", rows)
    draw(times)


if __name__ == "__main__":
    main()
