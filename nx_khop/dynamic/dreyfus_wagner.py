"""The Dreyfus-Wagner recursion with a hop index, for few terminals.

cost[h][S][v] is the cheapest tree from v to the terminals in the set S within h hops.
Such a tree forks at v into two with the same limit, or starts with one link to a tree
of h - 1 hops. Without a limit there is one level, and a link is any shortest path. The
cost leaves out the hub cost of v, which the link into v pays unless v is a leaf.
"""

import math

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.compiled import Floats, kernel
from nx_khop.arrays.indexing import infinities, least_by
from nx_khop.arrays.paths import fewest_arcs, shortest_paths, spread
from nx_khop.dynamic.shape import Shape
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.dominance import is_unlimited
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree, tree_of_arcs
from nx_khop.model.validity import valid_under
from nx_khop.presolve.closed_forms import settle_star
from nx_khop.presolve.reduction import as_unconstrained, relaxation

# Measured seconds: for a set, a node in one fork, and a node or an arc in a search.
SET_SECONDS = 1.5e-5
FORK_SECONDS = 3e-10
SEARCH_SECONDS = 3e-8
SWEEP_SECONDS = 4e-9

# Terminals beyond which even the estimates are capped.
MOST_TERMINALS = 100

# Above this k, the one level without a limit is cheap enough to try first.
TRY_UNLIMITED = 8

Link = tuple[int, int, float]


@kernel
def _fork(cost: Floats, subset: int) -> None:
    """Lower cost[subset] to the best pair of trees for two parts of the subset."""
    rest = subset & (subset - 1)
    part = rest
    best = cost[subset]
    while part:
        one, other = cost[part], cost[subset ^ part]
        for v in range(len(best)):
            pair = one[v] + other[v]
            best[v] = pair if pair < best[v] else best[v]
        part = (part - 1) & rest


def _no_hops(instance: Instance) -> Floats:
    cost = infinities((2 ** len(instance.terminals), instance.size))
    _admit_terminals(instance, cost, 0)
    return cost


def _admit_terminals(instance: Instance, cost: Floats, hops: int) -> None:
    """Give each terminal a tree of its own, once its reserve fits in the hops."""
    due = np.flatnonzero(instance.reserve[instance.terminals] == hops)
    cost[1 << due, instance.terminals[due]] = 0


def _entered(instance: Instance, cost: Floats, subset: int) -> Floats:
    """Return what the tree at each node costs to a parent, with its hub cost."""
    if instance.hub_costs is None:
        return cost[subset]
    entered = cost[subset] + instance.hub_costs
    if subset.bit_count() == 1:
        leaf = instance.terminals[subset.bit_length() - 1]
        entered[leaf] = cost[subset, leaf]
    return entered


def _best_fork(cost: Floats, subset: int, v: int) -> tuple[float, int]:
    parts = np.arange(1, subset)
    parts = parts[parts & subset == parts]
    sums = cost[parts, v] + cost[subset ^ parts, v]
    return (sums.min(), int(parts[sums.argmin()])) if len(parts) else (np.inf, 0)


def _tree_among(instance: Instance, chosen: list[Link]) -> Tree:
    """Return the shallowest tree among links, which ties may have let meet again."""
    links = join(Arcs(*np.transpose(sorted(chosen, reverse=True))))
    parent = fewest_arcs(rows(links, instance.size), ROOT).previous
    return tree_of_arcs(instance, parent, links)


def _solve_unlimited(state: SearchState) -> None:
    instance = state.instance
    links = instance.links
    cost = _no_hops(instance)
    onward = {}
    for subset in range(1, len(cost)):
        state.resources.check()
        _fork(cost, subset)
        cost[subset], onward[subset], _ = spread(links.incoming, cost[subset])
    chosen = []
    stack = [(len(cost) - 1, ROOT)]
    while stack:
        subset, v = stack.pop()
        while (w := int(onward[subset][v])) != v:
            chosen.append((v, w, links.outgoing.costs_from(v)[w]))
            v = w
        if part := _best_fork(cost, subset, v)[1]:
            stack += [(part, v), (subset ^ part, v)]
    state.settle(_tree_among(instance, chosen), cost[-1, ROOT] * DOWN)


def _solve_limited(state: SearchState) -> None:
    instance = state.instance
    links = instance.links
    tail, head, price = links.arcs
    levels = [_no_hops(instance)]
    for hops in range(1, instance.k + 1):
        lower = levels[-1]
        cost = lower.copy()
        _admit_terminals(instance, cost, hops)
        for subset in range(1, len(cost)):
            state.resources.check()
            entered = _entered(instance, lower, subset)
            if instance.closure:
                linked = spread(links.incoming, entered).distance
            else:
                linked = least_by(tail, price + entered.take(head), instance.size)
            cost[subset] = np.minimum(cost[subset], linked)
            _fork(cost, subset)
        levels.append(cost)
    chosen = []
    alone = {t: 1 << i for i, t in enumerate(instance.terminals.tolist())}
    stack = [(instance.k, len(cost) - 1, ROOT)]
    while stack:
        hops, subset, v = stack.pop()
        if subset == alone.get(v) and hops >= instance.reserve[v]:
            continue
        link = (
            shortest_paths(links.outgoing, v).distance
            if instance.closure
            else links.outgoing.costs_from(v)
        )
        onward = link + _entered(instance, levels[hops - 1], subset)
        onward[v] = levels[hops - 1][subset, v]
        w = int(onward.argmin())
        forked, part = _best_fork(levels[hops], subset, v)
        if forked < onward[w]:
            stack += [(hops, part, v), (hops, subset ^ part, v)]
        else:
            chosen.append((v, w, link[w]))
            stack.append((hops - 1, subset, w))
    state.settle(_tree_among(instance, chosen), cost[-1, ROOT] * DOWN)


def _estimate(instance: Instance, limited: bool) -> tuple[float, float]:
    """Return the bytes and the seconds of the recursion, with or without hops."""
    count = min(len(instance.terminals), MOST_TERMINALS)
    size = instance.size
    arcs = instance.links.arcs.number
    search = SWEEP_SECONDS * arcs
    if instance.closure or not limited:
        search += SEARCH_SECONDS * size * math.log2(size) / 4
    level = 2.0**count * (SET_SECONDS + search) + 3.0**count * FORK_SECONDS * (
        size + 20
    )
    levels = instance.k if limited else 1
    return 8 * 2.0**count * size * (levels + 1), levels * level


def dreyfus_wagner_estimate(instance: Instance) -> tuple[float, float]:
    """Return the bytes and the seconds, if the hop limit matters wherever it can."""
    return _estimate(
        instance, limited=not is_unlimited(instance) or instance.hub_costs is not None
    )


@valid_under(closure="hubs hub_cost hop_limits", edges="hub_cost hop_limits")
def solve_dreyfus_wagner(state: SearchState, _: Shape) -> None:
    """Solve an instance exactly. A loose limit is first tried without the hops."""
    instance = state.instance
    name = "method='dreyfus_wagner'"
    if settle_star(state):
        return
    if instance.hub_costs is None and (
        is_unlimited(instance) or instance.k > TRY_UNLIMITED
    ):
        state.resources.require(name, *_estimate(instance, limited=False))
        _solve_unlimited(relaxation(state, as_unconstrained(instance)))
    if not state.finished:
        state.resources.require(name, *_estimate(instance, limited=True))
        _solve_limited(state)
