"""The table of methods, and what "auto" picks from it."""

import contextlib
from collections.abc import Callable

from nx_khop.algorithms.closed_forms import settle_closed_form
from nx_khop.algorithms.dynamic.dreyfus_wagner import (
    dreyfus_wagner_estimate,
    solve_dreyfus_wagner,
)
from nx_khop.algorithms.dynamic.path import path_seconds, solve_path
from nx_khop.algorithms.dynamic.shape import Shape
from nx_khop.algorithms.dynamic.tree import solve_tree, tree_seconds
from nx_khop.algorithms.dynamic.treewidth import (
    VERTEX_SECONDS,
    solve_treewidth,
    treewidth_seconds,
)
from nx_khop.algorithms.general import branch_and_bound, general_seconds, heuristic
from nx_khop.exceptions import TooLargeError
from nx_khop.model.budget import OutOfTime
from nx_khop.model.progress import logger
from nx_khop.model.record import Record
from nx_khop.model.solution import Solution
from nx_khop.structure.decomposition import Decomposition

DYNAMIC_PROGRAMS: dict[str, Callable[[Record, Shape], None]] = {
    "path": solve_path,
    "tree": solve_tree,
    "treewidth": solve_treewidth,
    "dreyfus_wagner": lambda record, _: solve_dreyfus_wagner(record),
}
ANYTIME: dict[str, Callable[[Record], None]] = {
    "branch_and_bound": branch_and_bound,
    "heuristic": heuristic,
}
METHODS = ("auto", *DYNAMIC_PROGRAMS, *ANYTIME)

# The share of the time left that "auto" stakes on an all-or-nothing program.
STAKE = 0.5

# Measured seconds to look for a path or a tree, for a call and for each node and arc.
# "auto" looks only if that takes a small share of the best estimate so far.
LOOK_SECONDS = 3e-4, 2e-7
LOOK_SHARE = 0.3


def solve(
    record: Record, method: str, decomposition: Decomposition | None = None
) -> Solution:
    """Run a method. Only a dynamic program that was asked for by name can fail."""
    shape = Shape(record.instance, record.budget, decomposition)
    if method == "auto":
        method = _solve_automatically(record, shape)
    elif method in ANYTIME:
        _run_anytime(record, method)
    else:
        try:
            DYNAMIC_PROGRAMS[method](record, shape)
        except OutOfTime:
            raise TooLargeError(
                f"method={method!r} exceeds the time limit; raise time_limit, or "
                "use method='auto', which returns its best tree when the time is up"
            ) from None
    return Solution(record.tree, record.bound, method)


def _run_anytime(record: Record, method: str) -> None:
    with contextlib.suppress(OutOfTime):
        ANYTIME[method](record)


def _solve_automatically(record: Record, shape: Shape) -> str:
    if name := settle_closed_form(record):
        logger.info("chose the closed form %r", name)
        return name
    try:
        estimates = estimate(record, shape)
        method = min(estimates, key=estimates.__getitem__)
        listed = ", ".join(
            f"{name} {seconds:.2g} s" for name, seconds in estimates.items()
        )
        logger.info("chose %r, whose estimate is the least of: %s", method, listed)
        if method in DYNAMIC_PROGRAMS:
            DYNAMIC_PROGRAMS[method](record, shape)
            if record.finished:
                return method
    except (OutOfTime, TooLargeError) as reason:
        logger.info(
            "chose 'branch_and_bound' after all: %s", str(reason) or "time is up"
        )
    _run_anytime(record, "branch_and_bound")
    return "branch_and_bound"


def estimate(record: Record, shape: Shape) -> dict[str, float]:
    """Seconds for each exact method that fits and could be the quickest."""
    instance = record.instance
    budget = record.budget
    size = instance.size
    links = instance.links
    seconds = {"branch_and_bound": general_seconds(instance)}

    def promising(guess: float) -> bool:
        return guess < min(*seconds.values(), STAKE * budget.remaining)

    memory, guess = dreyfus_wagner_estimate(instance)
    if memory <= budget.memory and promising(guess):
        seconds["dreyfus_wagner"] = guess
    look = LOOK_SECONDS[0] + LOOK_SECONDS[1] * (size + len(links.arcs.cost))
    if links.symmetric and promising(look / LOOK_SHARE) and shape.tree is not None:
        if shape.subtree.depth.max() <= instance.k:
            return seconds | {"tree" if shape.line is None else "path": look}
        if shape.line is not None and promising(guess := path_seconds(instance)):
            seconds["path"] = guess
        if promising(guess := tree_seconds(instance)):
            seconds["tree"] = guess
    # In a closure the tables grow as n to the width, and only a tiny k could pay.
    narrow = not instance.closure or (
        links.symmetric and instance.k == 2 and shape.given
    )
    if narrow and promising(VERTEX_SECONDS * size / LOOK_SHARE) and shape.decomposition:
        guess = treewidth_seconds(record, shape.decomposition)
        if promising(guess):
            seconds["treewidth"] = guess
    return seconds
