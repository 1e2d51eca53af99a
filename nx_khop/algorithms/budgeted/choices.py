"""Searches by cost that serve one for the most prize, and what their bounds say."""

import math
from dataclasses import replace

import numpy as np

from nx_khop.algorithms.record import Record, Transformation
from nx_khop.arrays.compiled import Flags, Floats
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance


def overspent(instance: Instance) -> float:
    """The least cost that exceeds the budget."""
    return math.nextafter(instance.budget, math.inf)


def least_forgone(instance: Instance, bound: float, multiplier: float) -> float:
    """Within the budget, if cost + multiplier x forgone >= the bound."""
    excess = bound - instance.budget * (1 + ROUNDING)
    return excess / multiplier if multiplier else 0.0


def by_cost(budgeted: Record, prize: Floats, gap: float = 0.0) -> Record:
    """A search for the most prize less cost, under other prizes and no budget."""
    instance = replace(budgeted.instance, budget=math.inf, total_prize=None)
    choice = budgeted.transformed(Transformation(instance.with_prizes(prize)))
    choice.gap = gap
    return choice


def compulsory(instance: Instance, chosen: Flags | bool) -> Floats:
    """Prizes that make some customers compulsory, and the others worthless."""
    prize = instance.prize
    return np.where((prize == np.inf) | (chosen & (prize > 0)), np.inf, 0)


def verdict_on(budgeted: Record) -> Record:
    """It ends once a tree for the terminals is within the budget, or none can be."""
    instance = budgeted.instance

    def cutoff(verdict: Record) -> float:
        return 0.0 if verdict.cost <= instance.budget else overspent(instance)

    verdict = by_cost(budgeted, compulsory(instance, False))
    verdict.transformation = verdict.transformation._replace(cutoff=cutoff)
    return verdict
