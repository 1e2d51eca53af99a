"""Build the result of a problem with prizes.

The solver minimises a tree's *loss*: its cost, the prizes that it forgoes, and the
negative ones that it could have avoided. A lower bound on that loss becomes an upper
bound on what any tree collects.
"""

from collections.abc import Hashable

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Flags
from nx_khop.convert.amounts import Amounts
from nx_khop.convert.plans import total
from nx_khop.convert.result import graph_of, reported_bound
from nx_khop.convert.rule import Origin
from nx_khop.convert.weights import is_integer
from nx_khop.exceptions import check
from nx_khop.model.instance import Instance
from nx_khop.model.objectives import FORGONE_GAP, OPTIMAL_GAP
from nx_khop.model.state import Solution


def _user_nodes(which: Flags, origin: Origin) -> set[Hashable]:
    """Return some of the instance's nodes, and the roots that are merged in node 0."""
    merged = [] if origin.has_extra_root else origin.roots
    return {*merged, *origin.nodes_of(which)}


def worth_of(instance: Instance, origin: Origin, prizes: Amounts) -> float:
    """Return the sum of the prizes within reach, which a tree collects or forgoes."""
    nodes = _user_nodes(instance.prize > 0, origin)
    return total((prizes.get(v, 0) for v in nodes), False)


def to_prize_graph(
    solution: Solution,
    instance: Instance,
    origin: Origin,
    prizes: Amounts,
) -> nx.Graph:
    """Return the result with the upper bound."""
    T = graph_of(solution, instance, origin)
    prize, paid = T.graph["prize"], T.graph["cost"]
    integral = all(map(is_integer, prizes.values()))
    left_out = _user_nodes(instance.prize > 0, origin).difference(T)
    forgone = total((prizes.get(v, 0) for v in left_out), integral)
    chosen = set(T) - _user_nodes(instance.prize == np.inf, origin)
    charged = -total((min(prizes.get(v, 0), 0) for v in chosen), integral)

    if instance.has_budget:
        paid = 0
    else:
        integral &= origin.whole_costs
    loss = paid + charged + forgone
    bound = solution.lower_bound * origin.scales.prize
    check(bound <= loss * (1 + OPTIMAL_GAP), "the bound is too low")
    gap = max(loss - reported_bound(bound, integral), 0)
    own = prize if instance.has_budget else paid + charged
    slack = OPTIMAL_GAP * own + FORGONE_GAP * forgone
    T.graph.update(upper_bound=prize - paid + gap, optimal=bool(gap <= slack))
    return T
