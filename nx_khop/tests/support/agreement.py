"""Problems too large to enumerate, sent down several ways: no bound may deny a tree.

Tiny problems end before the LP has taken many steps. Here each stage has work to do.
``python -m nx_khop.tests.support.agreement 0 1000`` checks those seeds.
"""

import argparse
import math
import random
import traceback
import warnings
from collections import Counter
from functools import partial

import networkx as nx
import pytest

import nx_khop
from nx_khop.tests.support.checker import checked_cost
from nx_khop.tests.support.combinations import KINDS
from nx_khop.tests.support.handicaps import HANDICAPS, as_if_large
from nx_khop.tests.support.problems import Problem, random_rules
from nx_khop.tests.support.reference import weighted


def town(rng, side):
    """A grid that has lost streets, so that it has chains and hanging subtrees."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    G = nx.minimum_spanning_tree(weighted(grid, rng.random()))
    share = rng.choice([0.3, 0.6, 1])
    G.add_edges_from(edge for edge in grid.edges if rng.random() < share)
    G = G.to_directed() if rng.random() < 0.25 else G
    return weighted(G, rng.random(), rng.choice([range(1, 20), [9, 10, 11]]))


def larger_problem(rng):
    """One of 25 to 170 nodes, of any kind and under any rules."""
    closure = rng.random() < 0.4
    G = town(rng, rng.randint(5, 8) if closure else rng.randint(7, 13))
    wanted = rng.sample(list(G), rng.choice([8, 14, 22]))
    kind = rng.choice(["steiner", "forest", "prize", "prize", "budget", "diameter"])
    kind = "steiner" if kind == "diameter" and G.is_directed() else kind
    limited = None if kind == "diameter" else wanted
    rules = random_rules(rng, G, [0], limited, range(2, 16), closure, 0.2, 0.15)
    if closure:
        k = rng.choice([2, 3, 3, 4, None])
    else:
        hops = sorted(map(nx.shortest_path_length(G, 0).get, wanted))
        least = hops[len(hops) // 2 if kind in ("prize", "budget") else -1]
        k = rng.choice([least, least + 1, least + 3, None])
    problem = Problem(kind, G, wanted, [0], k, closure, rules, {})
    if kind == "diameter":
        return problem._replace(k=2 * (k or 3) - rng.randrange(2))
    if kind in ("prize", "budget"):
        problem = problem._replace(
            terminals=wanted[: rng.choice([0, 0, 0, 2])],
            roots=rng.choice([[0], [0], [None]]),
            prizes={v: rng.randint(5, 60) for v in wanted},
            budget=rng.choice([80, 200]) if kind == "budget" else None,
        )
    if kind == "forest" or (problem.prizes and rng.random() < 0.3):
        sites = [0, *rng.sample(range(1, len(G)), 3)]
        return problem._replace(roots=sites, root_cost=rng.choice([0, 20, 70]))
    return problem


def claims_of(problem, method, handicap, seconds):
    """A tree's value and a bound, both so that less is better."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", nx_khop.OptimalityWarning)
        if handicap:
            handicap(patch)
        try:
            T = KINDS[problem.kind][0](problem, method, time_limit=seconds)
        except nx.NetworkXUnfeasible:
            return math.inf, math.inf
        except (nx_khop.NoTreeFound, nx_khop.TooLargeError):
            return math.inf, -math.inf
    found = T.graph
    assert checked_cost(T, problem) == found["cost"]
    if "prize" not in found:
        return found["cost"], found["lower_bound"]
    cost = 0 if "budget" in found else found["cost"]
    return cost - found["prize"], -found["upper_bound"]


def check_ways(seed, seconds=0.5):
    """Count the ways that end in a proof, and the others."""
    rng = random.Random(seed)
    problem = larger_problem(rng)
    unlisted = [partial(as_if_large, lists_links=False)] * problem.closure
    ways = [None, *rng.sample(HANDICAPS[1:] + unlisted, 2)]
    claims = [claims_of(problem, "branch_and_bound", way, seconds) for way in ways]
    claims.append(claims_of(problem, "heuristic", None, seconds))
    values, bounds = zip(*claims)
    assert max(bounds) <= min(values), f"{claims} by {ways}: {problem}"
    return Counter("proven" if value == bound else "open" for value, bound in claims)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("end", type=int)
    arguments = parser.parse_args()
    nx_khop.precompile()
    outcomes = Counter()
    for seed in range(arguments.first, arguments.end):
        try:
            outcomes += check_ways(seed)
        except Exception:
            outcomes["faults"] += 1
            print(f"seed {seed}: {traceback.format_exc(-3)}", flush=True)
    print(dict(outcomes))
    raise SystemExit(outcomes["faults"] > 0)


if __name__ == "__main__":
    main()
