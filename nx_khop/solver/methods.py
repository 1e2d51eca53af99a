"""Run the method that the user has named, or the one that "auto" picks.

"auto" tries closed forms first, then the dynamic program with the least estimated time,
and falls back on the general solver of `stages`.
"""

from typing import Any

import networkx as nx

from nx_khop.dynamic.dreyfus_wagner import solve_dreyfus_wagner
from nx_khop.dynamic.path import solve_path
from nx_khop.dynamic.shape import Shape
from nx_khop.dynamic.tree import solve_tree
from nx_khop.dynamic.treewidth import solve_treewidth
from nx_khop.exceptions import TooLargeError
from nx_khop.model.state import SearchState, Solution
from nx_khop.model.validity import Guarded
from nx_khop.presolve.closed_forms import settle_closed_form, settle_star
from nx_khop.presolve.reduce import reduced
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime
from nx_khop.solver.estimates import Estimates
from nx_khop.solver.stages import AIMS, solve
from nx_khop.structure.decomposition import Decomposition

DYNAMIC_PROGRAMS: dict[str, Guarded[[SearchState, Shape], Any]] = {
    "path": solve_path,
    "tree": solve_tree,
    "treewidth": solve_treewidth,
    "dreyfus_wagner": solve_dreyfus_wagner,
}
METHODS = (*AIMS, *DYNAMIC_PROGRAMS)
GENERAL_METHODS = tuple(AIMS)  # they take every rule

# The share of the time left after which "auto" gives up a program and finds some tree.
PATIENCE = 0.95


def run_method(
    state: SearchState, method: str, decomposition: Decomposition | None = None
) -> Solution:
    """Return the solution of a method. Only a program asked for by name can fail."""
    if method in DYNAMIC_PROGRAMS:
        return state.solution(method, _run_program(state, method, decomposition))
    if method == "auto" and (name := _try_quicker_methods(state, decomposition)):
        return state.solution(name)
    solve(state, AIMS[method])
    return state.solution(method)


def _run_program(state: SearchState, method: str, bags: Decomposition | None) -> bool:
    """Run a dynamic program, and return whether the LP had to prune its tables."""
    state, bags = reduced(state, bags)
    program = DYNAMIC_PROGRAMS[method]
    if rules := program.unproven_rules(state.instance):
        model = f" with closure={state.instance.closure}"
        if not any(rules[0] in proven for proven in program.proven_under.values()):
            model = " in either link model"
        raise nx.NetworkXError(
            f"method={method!r} cannot keep the rule {rules[0]}{model}; use "
            "method='auto'"
        )
    try:
        return bool(program(state, Shape(state.instance, state.resources, bags)))
    except OutOfTime:
        raise TooLargeError(
            f"method={method!r} did not finish within the time limit; raise "
            "time_limit, or use method='auto', which returns its best tree when "
            "the time is up"
        ) from None


def _try_quicker_methods(state: SearchState, bags: Decomposition | None) -> str | None:
    """Return the name of a closed form or a program, if one has solved the instance."""
    if name := settle_closed_form(state):
        logger.info("chose the closed form %r", name)
        return name
    if not any(program.holds(state.instance) for program in DYNAMIC_PROGRAMS.values()):
        return None
    state, bags = reduced(state, bags)
    if settle_star(state):
        logger.info("the reductions have left no choice")
        return "reductions"
    try:
        with state.within(PATIENCE):
            estimates = Estimates(state, Shape(state.instance, state.resources, bags))
            best = estimates.best
            listed = ", ".join(map(str, estimates.options))
            logger.info(
                "chose %r, whose estimate is the least of: %s", best.method, listed
            )
            best.run()
            return best.method if state.finished else None
    except (OutOfTime, TooLargeError) as reason:
        logger.info(
            "chose 'branch_and_bound' after all: %s", str(reason) or "time is up"
        )
        return None
