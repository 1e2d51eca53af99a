"""Build the result of a problem with prizes.

The solver's lower bound on what a tree forgoes becomes an upper bound on what any tree
collects.
"""

import networkx as nx

from nx_khop.convert.amounts import Amounts
from nx_khop.convert.result import graph_of, reported_bound, total
from nx_khop.convert.rule import Origin
from nx_khop.convert.weights import is_integer
from nx_khop.exceptions import check
from nx_khop.model.instance import Instance
from nx_khop.model.objectives import FORGONE_GAP, OPTIMAL_GAP
from nx_khop.model.state import Solution


def worth_of(instance: Instance, origin: Origin, prizes: Amounts) -> float:
    """Return the sum of the prizes within reach, which a tree collects or forgoes."""
    nodes = {*origin.roots, *(origin.nodes[v] for v in instance.terminals.tolist())}
    return total((prizes.get(v, 0) for v in nodes), False)


def to_prize_graph(
    solution: Solution,
    instance: Instance,
    origin: Origin,
    prizes: Amounts,
) -> nx.Graph:
    """Return the result with its prize, its customers and the upper bound."""
    T = graph_of(solution, instance, origin)
    integral = all(map(is_integer, prizes.values()))
    prize = total((prizes.get(v, 0) for v in T), integral)
    paying = instance.customers[instance.prize[instance.customers] > 0]
    customers = (origin.nodes[v] for v in paying.tolist())
    forgone = total((prizes[v] for v in customers if v not in T), integral)
    joined = [v for v in T if prizes.get(v)]
    T.graph.update(prize=prize, customers=joined)
    paid = T.graph["cost"]
    if instance.has_budget:
        paid = 0
    else:
        integral &= origin.whole_costs
    loss = paid + forgone
    bound = solution.lower_bound * origin.scales.prize
    check(bound <= loss * (1 + OPTIMAL_GAP), "the bound is too low")
    gap = max(loss - reported_bound(bound, integral), 0)
    slack = (
        OPTIMAL_GAP * (prize if instance.has_budget else paid) + FORGONE_GAP * forgone
    )
    T.graph.update(upper_bound=prize - paid + gap, optimal=bool(gap <= slack))
    return T
