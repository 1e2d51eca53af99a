"""Runs of the sweep over rules in combination."""

import math
import random
from collections import Counter

import networkx as nx
import pytest

from nx_khop.lp.subproblem import Subproblem
from nx_khop.tests.support.combinations import KINDS, check_problem, check_seed
from nx_khop.tests.support.enumeration import Trees, shapes
from nx_khop.tests.support.handicaps import both_handicaps, without_heuristics
from nx_khop.tests.support.hard_cases import HARD_CASES
from nx_khop.tests.support.problems import random_problem

SEEDS = range(450)


@pytest.mark.parametrize("kind", KINDS)
def test_every_answer_agrees_with_enumeration(kind):
    seeds = [s for s in SEEDS if random_problem(random.Random(s)).kind == kind]
    outcomes = sum(map(check_seed, seeds), Counter())
    assert outcomes["proven"] > len(seeds)


@pytest.mark.slow
def test_many_more_answers_agree_with_enumeration():
    outcomes = sum(map(check_seed, range(len(SEEDS), 12_000)), Counter())
    assert outcomes["proven"] > 20_000


@pytest.mark.parametrize("size", range(2, 8))
def test_the_enumeration_has_as_many_spanning_trees_as_cayley_counts(size):
    assert (shapes(size, 1).depth >= 0).all(axis=1).sum() == size ** (size - 2)
    G = nx.complete_graph(size)
    nx.set_edge_attributes(G, 1, "weight")
    assert len(Trees(G, G, [0], None, False, diameter=2)) == (size if size > 2 else 1)


@pytest.mark.parametrize("handicap", [None, both_handicaps])
@pytest.mark.parametrize("name", HARD_CASES)
def test_a_problem_that_a_sweep_has_found_agrees_with_enumeration(name, handicap):
    outcomes = check_problem(HARD_CASES[name], handicap)
    assert outcomes["proven"] + outcomes["unfeasible"] >= 2


def test_a_multiplier_that_overflows_leaves_the_bound_a_number(monkeypatch):
    """With NaN for its prices, the search for the LP's tree never ended."""
    prices = Subproblem.prices

    def checked(*arguments):
        found = prices(*arguments)
        assert not math.isnan(found.bound)
        return found

    monkeypatch.setattr(Subproblem, "prices", checked)
    problem = HARD_CASES["a multiplier that overflows"]
    assert check_problem(problem, without_heuristics, ["branch_and_bound"])["proven"]
