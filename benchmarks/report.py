"""Timing, and the tables that the manual includes."""

import csv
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


def gap_proven(T: Any) -> str:
    return "optimal" if T.graph["optimal"] else f"{gap_of(T):.2%}"


def mean_speed_up(
    rows: list[dict[str, Any]], digits: int | None = None
) -> dict[str, Any]:
    """A table's last row, over the rows that have a speed-up."""
    mean = geometric_mean(row["speed-up"] for row in rows if row["speed-up"])
    last = {"case": "geometric mean", "speed-up": round(mean, digits)}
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
