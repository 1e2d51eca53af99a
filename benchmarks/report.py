"""Timing, and the tables that the manual includes."""

import csv
import math
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

RESULTS = Path(__file__).parent.parent / "doc" / "results"


def timed(call: Callable[..., Any], *args: Any, **kwargs: Any) -> tuple[Any, float]:
    with warnings.catch_warnings(action="ignore"):
        began = time.perf_counter()
        return call(*args, **kwargs), time.perf_counter() - began


def gap_of(T: Any) -> float:
    """The share of a result's cost that its bound leaves open."""
    return float(1 - T.graph["lower_bound"] / T.graph["cost"])


def asked(gap: float) -> str:
    return f"{gap:.1%}" if gap else ""


def open_gap(share: float) -> str:
    """A gap that was not closed, which must not read as zero."""
    return "< 0.01%" if share < 0.00005 else f"{share:.2%}"


def gap_proven(T: Any) -> str:
    return "optimal" if T.graph["optimal"] else open_gap(gap_of(T))


def beside_highs(
    T: Any, ours: float, limit: float, model: Callable[[], tuple[float, bool]]
) -> dict[str, Any]:
    """The columns for a model that HiGHS solves. Stops if the proofs disagree."""
    (cost, is_proven), theirs = timed(model)
    if not is_proven:
        return {"HiGHS": f"no proof in {limit} s", "speed-up": ""}
    if T.graph["optimal"] and not math.isclose(cost, T.graph["cost"], rel_tol=1e-5):
        raise SystemExit(f"{T.graph['cost']} against the model's {cost}")
    speed_up = round(theirs / ours, 1) if T.graph["optimal"] else ""
    return {"HiGHS": f"{theirs:.2g} s", "speed-up": speed_up}


def mean_speed_up(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A table's last row, over the rows that have a speed-up."""
    mean = geometric_mean(row["speed-up"] for row in rows if row["speed-up"])
    last = {"case": "geometric mean", "speed-up": round(mean, 1)}
    return dict.fromkeys(rows[0], "") | last


def shown(row: dict[str, Any]) -> dict[str, Any]:
    print(*row.values(), sep=" | ", flush=True)
    return row


def write_table(name: str, rows: list[dict[str, Any]]) -> None:
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / f"{name}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
