"""Each guarded function alone agrees with enumeration, under the rules it names."""

import itertools
import math
import random
from collections import Counter
from functools import cache

import networkx as nx
import pytest

from nx_khop import NoTreeFound, khop_spanning_tree, khop_steiner_tree
from nx_khop.convert.building import build_instance
from nx_khop.convert.statement import read_statement
from nx_khop.model.validity import GUARDED
from nx_khop.pipeline.options import RULE_OPTIONS, Options
from nx_khop.rules.prizes import Prizes
from nx_khop.rules.roots import FreeRoot, RootCosts
from nx_khop.solver.methods import DYNAMIC_PROGRAMS
from nx_khop.tests.support.combinations import check_made_up, check_problem
from nx_khop.tests.support.handicaps import (
    as_if_large,
    both_handicaps,
)
from nx_khop.tests.support.made_up_rules import impose
from nx_khop.tests.support.problems import random_problem
from nx_khop.tests.support.reference import weighted

DECLARATIONS = [
    (name, closure)
    for name, valid_under in GUARDED.items()
    for closure in valid_under.proven_under
]

# Each program needs the star for one hop, and a relaxation must be known to be one.
ALWAYS = "settle_star", "is_unlimited"

# What sends a small instance to a dominance rule for large ones.
HANDICAPS = dict.fromkeys(["refine_clusters", "greedy_solution"], as_if_large)
HANDICAPS["with_steiner_reductions"] = both_handicaps

# The rules without one of which a dominance rule has nothing to do.
OCCASIONS = {
    "_from_nearest_hubs": {"hubs", "hub_cost"},
    "settle_by_knapsack": {"budget"},
    "_search_by_rerooting": {"free_root"},
}


def suited_to(name, problem):
    """The problem with a limit, or without hubs, so that a rare function applies."""
    if name == "settle_star" and "hubs" in problem.rules:
        return problem._replace(rules=problem.rules | {"hubs": []})
    if name == "with_steiner_reductions":
        rng = random.Random(str(problem))
        G = weighted(nx.gnp_random_graph(len(problem.G), 0.8, rng), 0)
        kind = "prize" if problem.prizes else "steiner"
        terminals = [1] if problem.prizes else [1, 2, 3]
        prizes = problem.prizes and {2: 9, 3: 20}
        problem = problem._replace(
            G=G, kind=kind, terminals=terminals, roots=[0], prizes=prizes
        )
    if name == "search_spanning":
        problem = problem._replace(
            kind="spanning", terminals=list(problem.G), roots=[0], k=None
        )
    unlimited = "is_unlimited", "merged_layers", "as_routes", "_search_by_rerooting"
    limits = {"settle_star": 1} | dict.fromkeys([*unlimited, "with_steiner_reductions"])
    return problem._replace(k=limits.get(name, problem.k))


def can_bind(rules, closure):
    """On edges, sites mean something only to a constraint."""
    if rules & {"budget", "free_root"} and "prizes" not in rules:
        return False
    if "capacity" in rules and "prizes" in rules:
        return False
    is_seen = closure or rules & {"degree_limit", "capacity"}
    return "root_cost" not in rules or (is_seen and "free_root" not in rules)


def sets_among(rules, closure, most):
    """Those that a call can state, with at most so many besides prizes."""
    rooted = sorted(rules - {"diameter"})
    for count in range(len(rooted) + 1):
        for chosen in map(frozenset, itertools.combinations(rooted, count)):
            if can_bind(chosen, closure) and len(chosen - {"prizes"}) <= most:
                yield chosen
    if "diameter" in rules:
        yield frozenset(["diameter"])
        if "degree_limit" in rules:
            yield frozenset(["diameter", "degree_limit"])


def binding_rules(problem):
    G, terminals, roots, k, closure, rules, prizes = problem[1:8]
    top = FreeRoot() if roots == [None] else RootCosts(G, problem.root_cost or 0)
    roots = list(G) if roots == [None] else roots
    rules = [Prizes(G, prizes), top, *Options(**rules).rules(G)]
    try:
        stated = read_statement(G, terminals, roots, k, "weight", closure, rules)
        instance, _ = build_instance(stated)
    except nx.NetworkXUnfeasible:
        return None
    return set(instance.rules)


@cache
def problem_under(rules, closure, number):
    """One that has a tree, and in which just these rules bind."""
    rng = random.Random(f"{sorted(rules)} {closure} {number}")
    kinds = ["steiner", "steiner", "spanning", "forest"]
    kinds = ["prize"] if "prizes" in rules else list(rules & {"diameter"}) or kinds
    chooses = bool(rules & {"root_cost", "free_root"})
    kinds = ["forest"] if chooses and "prizes" not in rules else kinds
    while True:
        shares = "length_limit" in rules, "degree_limit" in rules, chooses
        problem = random_problem(
            rng, rng.choice(kinds), *shares, 0, "capacity" in rules
        )
        is_wanted = problem.closure == closure and len(problem.G) in (5, 6)
        if not is_wanted or problem.rules.keys() - {"length", "demand"} != rules & {
            *RULE_OPTIONS
        }:
            continue
        if "diameter" not in rules and binding_rules(problem) != rules - {"budget"}:
            continue
        if not len(problem.trees()):
            continue
        if "budget" not in rules:
            return problem
        trees = problem.trees()  # most of which have every customer
        budget = float(min(trees.some_cost(rng) for _ in range(len(trees) // 8 + 1)))
        return problem._replace(kind="budget", budget=budget)


def alone(name, met, monkeypatch):
    """Switch off what the function does not need, and note the rules that it meets."""
    for other in GUARDED.keys() - {name, *ALWAYS}:
        monkeypatch.setattr(GUARDED[other], "proven_under", {})
    run = GUARDED[name].run

    def noted(subject, *arguments, **options):
        result = run(subject, *arguments, **options)
        if (
            result
            or name.startswith(("solve_", "refine_"))
            or run.__annotations__["return"] is None
        ):
            met.append(getattr(subject, "instance", subject).rules)
        return result

    monkeypatch.setattr(GUARDED[name], "run", noted)


def methods_that_reach(name):
    programs = [
        m for m, program in DYNAMIC_PROGRAMS.items() if program.__name__ == name
    ]
    return programs or ["auto" if "settle" in name else "branch_and_bound"]


@pytest.mark.parametrize(("name", "closure"), DECLARATIONS)
@pytest.mark.parametrize(
    ("wanted", "most"), [(1, 2), pytest.param(20, math.inf, marks=pytest.mark.slow)]
)
def test_a_declaration_agrees_with_enumeration(
    monkeypatch, name, closure, wanted, most
):
    """Under each set, problems are drawn until so many have met the dominance rule."""
    declared = GUARDED[name].proven_under[closure]
    met = []
    alone(name, met, monkeypatch)
    handicap = HANDICAPS.get(name)
    for rules in sets_among(declared, closure, most):
        if name in OCCASIONS and not rules & OCCASIONS[name]:
            continue
        meetings = 0
        for number in range(35 + 5 * wanted):
            problem = problem_under(rules, closure, number)
            if number % 2 == 0:
                problem = suited_to(name, problem)
            before = len(met)
            check_problem(problem, handicap, methods_that_reach(name))
            meetings += any(rules & {"budget"} <= set(own) for own in met[before:])
            all_met = met and rules <= set(itertools.chain(*met))
            if all_met and (meetings >= wanted or number >= 3 * wanted):
                break
    assert met
    assert set(itertools.chain(*met)) == declared


@pytest.mark.parametrize("first", range(4))
def test_rules_that_no_dominance_rule_knows_agree_with_enumeration(first):
    outcomes = sum(map(check_made_up, range(first, 120, 4)), Counter())
    assert outcomes["proven"] > 10
    assert outcomes["unfeasible"]


@pytest.mark.parametrize("method", DYNAMIC_PROGRAMS)
def test_a_program_refuses_a_rule_that_it_does_not_know(monkeypatch, method):
    impose(monkeypatch, most_links=9)
    with pytest.raises(nx.NetworkXError, match="cannot keep the rule most_links"):
        khop_spanning_tree(nx.path_graph(5), 0, 2, method)


def test_a_limit_before_the_first_tree_proves_nothing(monkeypatch):
    impose(monkeypatch, most_children=1)
    G = weighted(nx.complete_graph(5), 0)
    with pytest.raises(NoTreeFound, match=r"keeps most_children .* ruled out"):
        khop_steiner_tree(G, G, 0, 4, closure=False, time_limit=0)
    assert khop_steiner_tree(G, G, 0, 4, closure=False).graph["optimal"]
    with pytest.raises(
        nx.NetworkXUnfeasible, match="no tree keeps k and most_children"
    ):
        khop_steiner_tree(G, G, 0, 3, closure=False, gap=0.9)


@pytest.mark.slow
def test_many_more_rules_that_no_dominance_rule_knows_agree_with_enumeration():
    assert sum(map(check_made_up, range(120, 500)), Counter())["proven"] > 500
