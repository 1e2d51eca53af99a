"""Searches for the least cost that help one for the most prize within a budget.

The budget problem minimises the prizes that a tree forgoes. Its terminals alone, or its
customers at some price, form a problem without a budget that the general solver takes
as it is.
"""

import math
from dataclasses import replace

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.model.cost_unit import UP
from nx_khop.model.instance import Instance
from nx_khop.model.state import SearchState


def overspent(instance: Instance) -> float:
    """Return the least cost that exceeds the budget."""
    return math.nextafter(instance.budget, math.inf)


def least_forgone(instance: Instance, bound: float, multiplier: float) -> float:
    """Return a lower bound on the prizes that a tree within the budget forgoes.

    `bound` is a lower bound on cost + multiplier x forgone, and the cost is at most the
    budget.
    """
    excess = bound - instance.budget * UP
    return excess / multiplier if multiplier else 0.0


def _unbudgeted(instance: Instance, prize: Floats) -> Instance:
    return replace(instance, budget=math.inf, total_prize=None).with_prizes(prize)


def without_budget(state: SearchState, prize: Floats) -> SearchState:
    """Return a search for the most prize less cost, under other prizes."""
    return SearchState(_unbudgeted(state.instance, prize), state.resources, state.rng)


def compulsory(instance: Instance, chosen: Flags | bool) -> Floats:
    """Return prizes that make some customers compulsory, and the others worthless."""
    prize = instance.prize
    return np.where((prize == np.inf) | (chosen & (prize > 0)), np.inf, 0)


class CompulsoryPart(SearchState):
    """A search for the terminals alone, which ends once a tree is within the budget.

    If none is, it goes on to their least cost.
    """

    def __init__(self, budgeted: SearchState) -> None:
        instance = budgeted.instance
        terminals = _unbudgeted(instance, compulsory(instance, False))
        super().__init__(terminals, budgeted.resources, budgeted.rng)
        self._overspent = overspent(instance)

    @property
    def goal(self) -> float:
        return (
            0.0 if self.cost < self._overspent else max(super().goal, self._overspent)
        )
