"""Deep limits, a planner's rules and bounded diameters, within the default limits."""

from typing import Any, NamedTuple

from instances import Case, groups_around
from report import asked, gap_proven, shown, timed, write_table

import nx_khop


class Plan(NamedTuple):
    case: Case
    hubs: int = 1  # every so many nodes may be hubs
    hub_cost: float = 0
    near: tuple[int, int] | None = None  # every so many terminals, and their limit
    has_groups: bool = False  # one around each terminal, in its place
    is_half_built: bool = False  # the heuristic's tree for every other terminal
    gap: float = 0


PLANS = [
    Plan(Case("backbone/europe", 38, closure=False)),
    Plan(Case("backbone/world", 46, closure=False, every=100), gap=0.005),
    Plan(Case("grid 100", 3, every=200)),
    Plan(Case("grid 100", 3, every=200), hubs=20),
    Plan(Case("grid 100", 3, every=200), hub_cost=1000),
    Plan(Case("grid 100", 3, every=200), hubs=2, hub_cost=500, near=(5, 2)),
    Plan(Case("grid 316", 3, every=100), hubs=500, hub_cost=5000),
    Plan(Case("backbone/europe", 4), hubs=4, hub_cost=500, near=(20, 2)),
    Plan(Case("points 250", None), near=(25, 2)),
    Plan(Case("backbone/europe", 3, every=10), has_groups=True),
    Plan(Case("backbone/europe", 4), is_half_built=True),
]

# Here a case's k is the diameter.
DIAMETERS = [
    Case("points 100", 10, closure=False),
    Case("points 250", 14, closure=False),
    Case("points 250", 15, closure=False),
    Case("points 500", 20, closure=False),
    Case("backbone/world", 4, every=100),
]


def row(case: str, rules: str, gap: float, T: Any, seconds: float) -> dict[str, object]:
    found = {
        "case": case,
        "rules": rules,
        "gap asked": asked(gap),
        "gap proven": gap_proven(T),
        "time": f"{seconds:.1f} s",
    }
    return shown(found)


def measure_plan(plan: Plan) -> dict[str, object]:
    G, terminals = plan.case.load()
    options = {"closure": plan.case.closure, "gap": plan.gap}
    rules = []
    if plan.hubs > 1:
        options["hubs"] = list(G)[:: plan.hubs]
        rules.append(f"1 hub in {plan.hubs}")
    if plan.hub_cost:
        options["hub_cost"] = plan.hub_cost
        rules.append(f"hub cost {plan.hub_cost:,}")
    if plan.near:
        every, limit = plan.near
        options["hop_limits"] = dict.fromkeys(terminals[::every], limit)
        rules.append(f"1 in {every} within {limit}")
    if plan.has_groups:
        options["groups"], terminals = groups_around(G, terminals[1:]), []
        rules.append("groups")
    if plan.is_half_built:
        half = G, terminals[::2], 0, plan.case.k, "heuristic"
        options["existing"] = nx_khop.khop_steiner_tree(*half, **options)
        rules.append("half built")
    result = timed(nx_khop.khop_steiner_tree, G, terminals, 0, plan.case.k, **options)
    return row(str(plan.case), ", ".join(rules), plan.gap, *result)


def measure_diameter(case: Case) -> dict[str, object]:
    G, terminals = case.load()
    solve = nx_khop.bounded_diameter_steiner_tree
    result = timed(solve, G, terminals, case.k, closure=case.closure)
    return row(str(case).replace("k=", "diameter "), "", 0, *result)


def main() -> None:
    nx_khop.precompile()
    write_table("plans", [*map(measure_plan, PLANS), *map(measure_diameter, DIAMETERS)])


if __name__ == "__main__":
    main()
