"""Random tiny problems under any rules, put to every solver and held to enumeration.

``python -m nx_khop.tests.support.combinations 200000`` checks so many problems.
"""

import argparse
import copy
import random
import traceback
import warnings
from collections import Counter
from fractions import Fraction
from functools import partial

import networkx as nx
import pytest

import nx_khop
from nx_khop.tests.support import checker
from nx_khop.tests.support.checker import (
    FORGONE_TOLERANCE,
    TOLERANCE,
    at_most,
    checked_cost,
    is_near,
)
from nx_khop.tests.support.enumeration import (
    exact,
)
from nx_khop.tests.support.handicaps import HANDICAPS
from nx_khop.tests.support.made_up_rules import impose
from nx_khop.tests.support.problems import (
    CAPACITATED,
    CHOOSING,
    ROOTED,
    random_problem,
    with_planning,
)

GENERAL = "auto", "branch_and_bound", "heuristic"
PROGRAMS = "path", "tree", "treewidth", "dreyfus_wagner"


def judge_cheapest(T, problem, trees):
    cost, least = checked_cost(T, problem), trees.least_cost()
    assert is_near(T.graph["cost"], cost)
    assert at_most(T.graph["lower_bound"], least, least), "an invalid bound"
    assert not T.graph["optimal"] or cost - least <= TOLERANCE * cost, "a false proof"
    return T.graph["optimal"]


def judge_relaxed(T, problem, trees):
    cost = checked_cost(T, problem._replace(k=problem.k + 1))
    least = trees.least_cost()
    assert is_near(T.graph["cost"], cost)
    assert at_most(T.graph["strict_lower_bound"], least, least), "an invalid bound"
    assert not T.graph["certified"] or cost <= least * Fraction(1100001, 10**6)
    return T.graph["certified"]


def judge_prizes(T, problem, trees):
    cost = checked_cost(T, problem)
    prize = sum(exact(problem.prizes.get(v, 0)) for v in T)
    forgone = sum(exact(x) for v, x in problem.prizes.items() if x > 0 and v not in T)
    charged = -sum(exact(min(problem.prizes.get(v, 0), 0)) for v in T)
    size = prize + 2 * charged
    assert at_most(T.graph["prize"], prize, size)
    assert at_most(prize, T.graph["prize"], size)
    if problem.budget is None:
        assert is_near(T.graph["cost"], cost)
        value, best, own = prize - cost, trees.most_profit(), cost + charged
        size += cost
    else:
        check_within_budget(T, cost, problem)
        value, best, own = prize, trees.most_prize(problem.budget), prize
    if best is not None:  # else only rounding lifts each tree above the budget
        assert at_most(best, T.graph["upper_bound"], size + forgone), "an invalid bound"
        tolerance = TOLERANCE * own + FORGONE_TOLERANCE * forgone
        assert not T.graph["optimal"] or best - value <= tolerance, "a false proof"
    return T.graph["optimal"]


def check_within_budget(T, cost, problem):
    """Rounding may carry a sum of floats beyond the budget, but not by a unit."""
    budget = exact(problem.budget)
    excess = cost - budget
    assert T.graph["cost"] <= problem.budget
    assert is_near(T.graph["cost"], min(cost, budget))
    assert excess <= budget / 10**12, "over the budget"
    assert excess < 1 or budget > 10**14, "over the budget"


def solve_steiner(p, method, **options):
    options |= {"closure": p.closure, **p.rules}
    return nx_khop.khop_steiner_tree(p.G, p.terminals, *p.roots, p.k, method, **options)


def solve_spanning(p, method, **options):
    options |= {"closure": p.closure, **p.rules}
    return nx_khop.khop_spanning_tree(p.G, *p.roots, p.k, method, **options)


def solve_forest(p, method, **options):
    options |= {"closure": p.closure, "root_cost": p.root_cost or 0, **p.rules}
    return nx_khop.khop_steiner_forest(
        p.G, p.terminals, p.roots, p.k, method, **options
    )


def solve_tradeoff(p, method, **options):
    """The other limits are no smaller, and lend their bounds."""
    ks = [p.k, p.k and p.k + 1, None]
    options |= {"method": method, "closure": p.closure, **p.rules}
    return nx_khop.khop_tradeoff(p.G, p.terminals, *p.roots, ks, **options)[p.k]


def solve_by_backend(p, method, **options):
    options |= {"root": p.roots[0], "k": p.k, "closure": p.closure, **p.rules}
    options.update(method=method, backend="khop")
    if len(p.terminals) == len(p.G):
        return nx.minimum_spanning_tree(p.G, **options)
    return nx.approximation.steiner_tree(p.G, p.terminals, **options)


def solve_diameter(p, method, **options):
    options |= {"method": method, "closure": p.closure, **p.rules}
    if len(p.terminals) == len(p.G):
        return nx_khop.bounded_diameter_spanning_tree(p.G, p.k, **options)
    return nx_khop.bounded_diameter_steiner_tree(p.G, p.terminals, p.k, **options)


def solve_prize(p, method, **options):
    options |= {"terminals": p.terminals, "closure": p.closure, **p.rules}
    if p.root_cost is not None:
        options["root_cost"] = p.root_cost
        return nx_khop.khop_prize_forest(p.G, p.prizes, p.roots, p.k, method, **options)
    return nx_khop.khop_prize_tree(p.G, p.prizes, *p.roots, p.k, method, **options)


def solve_budget(p, method, **options):
    options |= {"terminals": p.terminals, "closure": p.closure, **p.rules}
    if p.root_cost is not None:
        call = p.G, p.prizes, p.roots, p.k, p.budget, method
        return nx_khop.khop_budget_forest(*call, root_cost=p.root_cost, **options)
    call = p.G, p.prizes, *p.roots, p.k, p.budget, method
    return nx_khop.khop_budget_tree(*call, **options)


def solve_relaxed(p, method, **options):
    return nx_khop.relaxed_khop_steiner_tree(
        p.G, p.terminals, *p.roots, p.k, 0.1, method
    )


# For each kind of problem: its solver, the methods of that, and the judge of a result.
KINDS = {
    "steiner": (solve_steiner, GENERAL + PROGRAMS, judge_cheapest),
    "spanning": (solve_spanning, GENERAL + PROGRAMS, judge_cheapest),
    "forest": (solve_forest, GENERAL + PROGRAMS, judge_cheapest),
    "tradeoff": (solve_tradeoff, GENERAL, judge_cheapest),
    "backend": (solve_by_backend, GENERAL, judge_cheapest),
    "diameter": (solve_diameter, GENERAL, judge_cheapest),
    "prize": (solve_prize, GENERAL, judge_prizes),
    "budget": (solve_budget, GENERAL, judge_prizes),
    "relaxed": (solve_relaxed, ("doubling", "highway"), judge_relaxed),
}


def evaluated(p, links, root):
    rules = {name: value for name, value in p.rules.items() if name != "start"}
    rules |= {"closure": p.closure, "root_cost": p.root_cost or 0, "budget": p.budget}
    prizes = p.prizes if p.kind in ("prize", "budget") else None
    return nx_khop.evaluate_tree(
        p.G, links, p.terminals, root, p.k, prizes=prizes, **rules
    )


def value_of(T):
    """Less is better."""
    cost = 0 if "budget" in T.graph else exact(T.graph["cost"])
    return cost - exact(T.graph.get("prize", 0))


def check_evaluation(T, problem):
    again = evaluated(problem, T, T.graph.get("root", problem.roots))
    assert again.graph["violations"] == []
    assert is_near(again.graph["cost"], exact(T.graph["cost"]))
    assert dict(again.nodes(data="parent")) == dict(T.nodes(data="parent"))


def cost_within(tolerance, T, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checker, "TOLERANCE", tolerance)
        return checked_cost(T, problem)


def check_start(problem):
    """It has violations if the checker sees any. If not, no result is worse."""
    start = evaluated(problem, problem.rules["start"], problem.roots)
    broken = {each["rule"] for each in start.graph["violations"]} - {"budget"}
    try:
        cost = cost_within(checker.TOLERANCE * 2, start, problem)
    except (AssertionError, KeyError):
        assert broken, "a violation is not listed"
        return
    try:  # the solver allows less for rounding
        cost_within(0, start, problem)
    except AssertionError:
        return
    assert not broken, "a false violation"
    if problem.budget is None or cost <= exact(problem.budget):
        T = KINDS[problem.kind][0](problem, "heuristic", time_limit=0)
        size = cost + sum(abs(exact(x)) for x in problem.prizes.values())
        assert value_of(T) <= value_of(start) + size / 10**11, "worse than its start"


def outcome(problem, trees, method):
    """Check one answer, and say what it was."""
    solve, _, judge = KINDS[problem.kind]
    try:
        T = solve(problem, method)
    except nx.NetworkXUnfeasible:
        over = problem.budget is not None and trees.most_prize(problem.budget) is None
        assert over or not len(trees), "a tree exists"
        return "unfeasible"
    except nx.NetworkXError as error:
        if method in PROGRAMS and f"method={method!r}" in str(error):
            return "declined"
        raise
    except ValueError as error:
        if "floats can" in str(error):
            return "beyond floats"
        raise
    if not len(trees) and problem.rules.keys() & {"length_limit", "capacity"}:
        checked_cost(T, problem)
        return "within rounding"
    assert len(trees), "no tree exists"
    if problem.kind in ROOTED:
        check_evaluation(T, problem)
    if judge(T, problem, trees):
        return "proven"
    return "heuristic" if method == "heuristic" else "open"


def check_problem(problem, handicap=None, methods=None):
    """Check the answer of each method, and count the outcomes."""
    trees = problem.trees()
    before = copy.deepcopy(problem.G)
    outcomes = Counter()
    with warnings.catch_warnings(action="error"), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore", nx_khop.OptimalityWarning)
        if problem.made_up:
            impose(patch, **problem.made_up)
        if handicap:
            handicap(patch)
        for method in methods or KINDS[problem.kind][1]:
            try:
                outcomes[outcome(problem, trees, method)] += 1
                assert not outcomes["open"], "no proof"
            except Exception as fault:
                fault.add_note(f"method={method!r}, handicap={handicap}: {problem}")
                raise
        if "start" in problem.rules:
            try:
                check_start(problem)
            except ValueError as error:
                if "floats can" not in str(error):
                    raise
    assert nx.utils.graphs_equal(problem.G, before)
    return outcomes


def check_seed(
    seed,
    with_length=0.3,
    with_degree=0.25,
    with_roots=0.3,
    with_plans=0.25,
    with_capacity=0.3,
    one_method=False,
):
    """Check one problem. Most get a handicap, without which few would meet the LP."""
    rng = random.Random(seed)
    kind = rng.choice(CHOOSING) if with_roots == 1 else None
    kind = rng.choice(CAPACITATED) if with_capacity == 1 else kind
    kind = kind or (rng.choice(ROOTED) if 1 in (with_length, with_plans) else None)
    kind = kind or (rng.choice([*ROOTED, "diameter"]) if with_degree == 1 else None)
    problem = random_problem(
        rng, kind, with_length, with_degree, with_roots, with_plans, with_capacity
    )
    handicap = rng.choice(HANDICAPS)
    methods = KINDS[problem.kind][1]
    if one_method:  # mostly the general solver, in which most can go wrong
        methods = [rng.choice([*methods, *methods[:2], *methods[1:2] * 2])]
    return check_problem(problem, handicap, methods)


def check_made_up(seed):
    """The same under rules that no dominance rule knows."""
    rng = random.Random(seed)
    problem = random_problem(rng, rng.choice(ROOTED))
    least = len(set(problem.terminals) - set(problem.roots))
    limits = {
        "most_links": max(least + rng.choice([-1, 0, 0, 0, 0, 1, 1, 2]), 0),
        "most_children": rng.choice([1, 2, 2]),
    }
    names = rng.sample(list(limits), rng.choice([1, 1, 2]))
    return check_problem(problem._replace(made_up={n: limits[n] for n in names}))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", type=int)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--made-up", action="store_true", help=check_made_up.__doc__)
    parser.add_argument("--length", action="store_true", help="each has a length limit")
    parser.add_argument("--degree", action="store_true", help="each has a degree limit")
    parser.add_argument("--roots", action="store_true", help="the solver chooses them")
    parser.add_argument("--capacity", action="store_true", help="each has one")
    parser.add_argument("--plans", action="store_true", help=with_planning.__doc__)
    parser.add_argument(
        "--one-method", action="store_true", help="one for each problem"
    )
    arguments = parser.parse_args()
    always = {
        f"with_{rule}": 1
        for rule in ("length", "degree", "roots", "plans", "capacity")
        if vars(arguments)[rule]
    }
    check = partial(check_seed, one_method=arguments.one_method, **always)
    outcomes = Counter()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.problems)
    for seed in seeds:
        try:
            outcomes += (check_made_up if arguments.made_up else check)(seed)
        except Exception:
            outcomes["faults"] += 1
            print(f"seed {seed}: {traceback.format_exc(-2)}", flush=True)
    print(f"{seeds}: {dict(outcomes)}")
    raise SystemExit(outcomes["faults"] > 0)


if __name__ == "__main__":
    main()
