"""Hop limits: nx-khop beside the solvers that a user can install."""

from instances import Case
from peer_models import SOLVERS
from report import mean_speed_up, shown, write_table
from timing import Outcome, check_agreement, run_apart, run_here

import nx_khop

SECONDS = 30

CASES = [
    Case("sndlib/germany50", 3),
    Case("sndlib/germany50", 9, closure=False),
    Case("topozoo/Uninett2010", 3),
    Case("points 100", 3),
    Case("topozoo/TataNld", 4),
    Case("backbone/north_america", 4),
]

TRIAL = Case("sndlib/geant", 4, closure=False)


def outcome_of(solver: str, case: Case) -> Outcome:
    trial, problem = ((*c.load(), c.k, c.closure) for c in (TRIAL, case))
    if solver == "nx-khop":
        return run_here(SOLVERS[solver], problem, SECONDS)
    return run_apart(SOLVERS[solver], trial, problem, SECONDS)


def compare(case: Case) -> dict[str, object]:
    outcomes = {solver: outcome_of(solver, case) for solver in SOLVERS}
    check_agreement(case, list(outcomes.values()))
    ours, *theirs = (outcome.seconds for outcome in outcomes.values())
    return {
        "case": case,
        "nodes": len(case.load()[0]),
        **outcomes,
        "speed-up": round(min(theirs) / ours),
    }


if __name__ == "__main__":
    nx_khop.precompile()
    rows = [shown(compare(case)) for case in CASES]
    write_table("peers", [*rows, shown(mean_speed_up(rows))])
