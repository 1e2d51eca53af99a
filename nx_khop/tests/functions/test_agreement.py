"""Runs of the sweep in which the solver's ways must agree on larger problems."""

from collections import Counter

import pytest

from nx_khop.tests.support.agreement import check_ways


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 600), marks=pytest.mark.slow)]
)
def test_no_way_denies_the_tree_of_another(ticking, seeds):
    outcomes = sum((check_ways(seed, 400) for seed in seeds), Counter())
    assert outcomes["proven"] > len(seeds)
