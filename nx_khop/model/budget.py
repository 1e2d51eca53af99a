"""Searches by cost that serve one for the most prize, and what their bounds say."""

import math
from dataclasses import replace

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.record import Record


def overspent(instance: Instance) -> float:
    """The least cost that exceeds the budget."""
    return math.nextafter(instance.budget, math.inf)


def least_forgone(instance: Instance, bound: float, multiplier: float) -> float:
    """Within the budget, if cost + multiplier x forgone >= the bound."""
    excess = bound - instance.budget * (1 + ROUNDING)
    return excess / multiplier if multiplier else 0.0


def _unbudgeted(instance: Instance, prize: Floats) -> Instance:
    return replace(instance, budget=math.inf, total_prize=None).with_prizes(prize)


def without_budget(record: Record, prize: Floats) -> Record:
    """Return a record for the most prize less cost, under other prizes."""
    return Record(_unbudgeted(record.instance, prize), record.resources, record.rng)


def compulsory(instance: Instance, chosen: Flags | bool) -> Floats:
    """Prizes that make some customers compulsory, and the others worthless."""
    prize = instance.prize
    return np.where((prize == np.inf) | (chosen & (prize > 0)), np.inf, 0)


class CompulsoryPart(Record):
    """A search for the terminals alone, which ends once a tree is within the budget.

    If none is, it goes on to their least cost.
    """

    def __init__(self, budgeted: Record) -> None:
        instance = budgeted.instance
        terminals = _unbudgeted(instance, compulsory(instance, False))
        super().__init__(terminals, budgeted.resources, budgeted.rng)
        self._overspent = overspent(instance)

    @property
    def goal(self) -> float:
        return (
            0.0 if self.cost < self._overspent else max(super().goal, self._overspent)
        )
