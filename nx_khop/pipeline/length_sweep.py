"""Solve one problem under several limits on the length.

By default the limits run from the least that reaches each terminal to the longest path
of the cheapest tree. They lie closer together at the tight end, where the cost changes
most.
"""

import copy
import math
from collections.abc import Iterable, Iterator
from decimal import ROUND_CEILING, Context, Decimal

import networkx as nx

from nx_khop.convert.arguments import AMPLE
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.problem import TreeProblem
from nx_khop.pipeline.solving import solve
from nx_khop.pipeline.sweep import sweep
from nx_khop.rules.length_limit import check_length_limit

# The default limits, and the digits to which they are rounded up.
POINTS = 8
DIGITS = 4


def length_sweep(
    problem: TreeProblem,
    limits: Iterable[float | None] | None,
    options: Options,
    n_jobs: int | None,
) -> dict[float | None, nx.Graph | None]:
    """Return a tree for each limit, from checked options and an unread problem."""
    if isinstance(problem.terminals, Iterator):  # which is read more than once
        problem.terminals = list(problem.terminals)
    options = Options._make(list(x) if isinstance(x, Iterator) else x for x in options)
    given = _default_limits(problem, options) if limits is None else limits
    distinct = {check_length_limit(limit, "each limit") for limit in given}
    ascending = sorted(distinct, key=or_infinite)
    trees = sweep(
        lambda: {limit: _read(problem, options, limit) for limit in ascending},
        options,
        n_jobs,
        may_be_unfeasible=limits is None,
    )
    if (unlimited := trees.get(None)) is not None:
        unlimited.graph["length_limit"] = None
    return trees


def or_infinite(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _read(problem: TreeProblem, options: Options, limit: float | None) -> TreeProblem:
    twin = copy.copy(problem)
    twin.read_graph(options._replace(length_limit=or_infinite(limit)))
    return twin


def _default_limits(problem: TreeProblem, options: Options) -> list[float]:
    """Return limits from the least possible to that of the cheapest tree."""
    measured = _read(problem, options, AMPLE)
    instance, origin = measured.instance, measured.origin
    least = float(instance.links.shortest.distance[instance.terminals].max(initial=0))
    least *= origin.scales.cost if instance.links.own_length is None else 1
    cheapest = solve(copy.copy(problem), options._replace(length_limit=math.inf))
    most = max(distance for _, distance in cheapest.nodes(data="distance"))
    shares = [(i / (POINTS - 1)) ** 2 for i in range(POINTS - 1)]
    limits = [least + share * max(most - least, 0) for share in shares]
    if isinstance(most, int):
        return [*(min(math.ceil(limit), most) for limit in limits), most]
    upwards = Context(DIGITS, ROUND_CEILING)
    return [float(upwards.plus(Decimal(f"{x:.12g}"))) for x in (*limits, most)]
