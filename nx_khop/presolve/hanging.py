"""Remove the subtrees that hang from the rest of the graph by one node.

One without a terminal is of no use in either link model. Where links are edges, one
with terminals leaves no choice either: its edges and hubs are paid for, and the node
that holds it becomes a terminal that keeps the subtree's height in reserve.
In a closure such a subtree stays, since links may enter it and leave it again. So it
does where customers may be left out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, join, rows
from nx_khop.arrays.compiled import Flags, Ints, kernel
from nx_khop.arrays.indexing import marked
from nx_khop.arrays.parallels import cheapest_parallel, ends_of_parallels
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.validity import valid_under
from nx_khop.presolve.reduction import Reduction, must_stay, smaller_instance

KEPT = -1


class _Peeling(NamedTuple):
    degree: Ints  # (nodes,) the neighbours that are left
    holder: Ints  # (nodes,) the last neighbour of a node that has gone, else KEPT
    needed: Flags  # (nodes,) a terminal, or a node that holds one
    reserve: Ints  # (nodes,)
    folds: bool  # whether a needed node may go too


@kernel
def _peel(neighbours: Adjacency, state: _Peeling) -> None:
    """Remove leaves until none is left that may go."""
    for leaf in range(len(state.degree)):
        v = leaf
        while (
            v != ROOT and state.degree[v] == 1 and (state.folds or not state.needed[v])
        ):
            a = neighbours.start[v]
            while state.holder[neighbours.other[a]] != KEPT:
                a += 1
            u = neighbours.other[a]
            state.holder[v] = u
            state.degree[v] = 0
            state.degree[u] -= 1
            if state.needed[v]:
                state.needed[u] = True
                state.reserve[u] = max(state.reserve[u], state.reserve[v] + 1)
            v = u


@valid_under(edges="hub_cost hop_limits")
def with_subtrees_paid_for(instance: Instance) -> Reduction | None:
    """Return the instance without hanging subtrees, those with terminals paid for."""
    return _peeled(instance, folds=True)


@valid_under(
    closure="hubs hub_cost hop_limits prizes budget diameter",
    edges="hub_cost hop_limits prizes budget length_limit degree_limit capacity",
)
def without_idle_subtrees(instance: Instance) -> Reduction | None:
    """Return the instance without the hanging subtrees that hold no terminal."""
    return _peeled(instance, folds=False)


def _peeled(instance: Instance, folds: bool) -> Reduction | None:
    links = instance.links
    neighbours = links.outgoing
    if not links.symmetric:
        both = links.arcs.both_ways()
        neighbours = rows(both.select(cheapest_parallel(both, links.size)), links.size)
    degree = neighbours.degree
    if links.own_length is not None:  # parallel arcs leave a choice
        degree += 2 * ends_of_parallels(links.arcs, links.size)
    state = _Peeling(
        degree=degree,
        holder=np.full(links.size, KEPT, np.int32),
        needed=must_stay(instance),
        reserve=instance.reserve.copy(),
        folds=folds,
    )
    _peel(neighbours, state)
    kept = state.holder == KEPT
    if kept.all():
        return None
    tail, head, _ = links.arcs
    forced = links.arcs.select((state.holder[head] == tail) & state.needed[head])
    left = links.arcs.among(kept)
    holds = marked(forced.tail, links.size)
    folded = replace(
        instance,
        terminals=np.flatnonzero((kept & (instance.is_terminal | holds))[1:]) + 1,
        limits=instance.k - state.reserve,
        hub_costs=np.where(holds, 0, instance.hub_cost),
    )
    return Reduction(
        smaller_instance(folded, kept, left),
        np.flatnonzero(kept),
        float(forced.cost.sum() + instance.hub_cost[holds].sum()),
        lambda chosen: join(chosen, forced),
    )
