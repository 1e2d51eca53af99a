"""Solve a problem whose root may be any node.

Each node is a site below an extra root. A first tree from a likely root sets the big M,
and one search then covers all roots, as `big_m` explains. Where no limit binds, a few
problems with a fixed root are quicker.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from nx_khop.arrays.adjacency import NO_ARCS, join, rows
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.heuristics.rooting import likeliest_root, tree_from
from nx_khop.heuristics.starts import first_tree
from nx_khop.model.dominance import is_unlimited
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Links, without_root
from nx_khop.model.state import SearchState, Transformation
from nx_khop.model.tree import Tree, tree_of, trimmed
from nx_khop.model.validity import valid_under
from nx_khop.presolve.reduce import presolve
from nx_khop.presolve.reduction import Reduction
from nx_khop.solver.big_m import BIG_M, Solve, search_behind_big_m

# The share of the time left for a rooted problem, if others remain.
ROOTED_SHARE = 0.7


def _first_trees(state: SearchState) -> None:
    """Find first trees, even if the time is up.

    If no node reaches all terminals, there is no tree. At k = 1 the only link is the
    extra root's, so a tree is one node, and the likeliest root is the best.
    """
    instance = state.instance
    if not len(instance.terminals):
        return state.settle(tree_of(instance, NO_ARCS), 0.0)
    first_tree(state)

    if (root := likeliest_root(instance)) is None:
        return state.update_bound(math.inf)
    state.update_incumbent(tree_from(instance, root))
    if instance.k == 1 and state.has_tree:
        state.update_bound(state.cost)


def _moved(instance: Instance, tree: Tree) -> Tree:
    """Return a tree as one of an instance that differs only in its big M."""
    return trimmed(instance, tree.parent, tree.paid) or tree


def _with_big_m(outer: SearchState) -> tuple[Transformation, Tree]:
    """Return the instance in which each root costs the big M, and the incumbent in it.

    The big M is a multiple of the costs' unit, so that bounds can still be rounded up.
    Under a budget it exceeds the budget, which rises by as much and so pays for exactly
    one root.
    """
    instance = outer.instance
    budget = instance.budget
    least, unit = BIG_M * outer.cost, instance.cost_unit
    if instance.has_budget:
        budget = min(budget, instance.ceiling)
        costs = np.r_[instance.links.arcs.cost, instance.hub_cost]
        least = max(BIG_M * budget, costs.min(initial=1.0, where=costs > 0))
        unit = instance.spending_unit
    big_m = (least // unit + 1) * unit if least < 2**50 * unit else least
    links = instance.links.with_site_cost(big_m)
    inner = replace(instance, links=links, budget=budget + big_m)
    return Transformation(inner, partial(_moved, instance)), _moved(inner, outer.tree)


def _search_all_roots(state: SearchState, solve: Solve) -> None:
    """Solve for all roots at once, below an extra root with a big M."""
    if not state.has_tree:
        _first_trees(state)
    search_behind_big_m(state, partial(_with_big_m, state), solve)


def search_free_root(state: SearchState, solve: Solve) -> None:
    """Solve an instance whose root is free. Under a budget there must be a tree."""
    _first_trees(state)
    if not (state.finished or _search_by_rerooting(state, solve)):
        _search_all_roots(state, solve)


@valid_under(closure="prizes free_root", edges="prizes free_root")
def _search_by_rerooting(state: SearchState, solve: Solve) -> bool:
    """Solve by problems with a fixed root, and return whether that was possible.

    It is if no limit binds and the edges run both ways, since any node of a tree can
    then be its root. So the trees that hold some node are one rooted problem, to which
    all reductions apply. That node is a terminal, or else the largest prize of the
    incumbent. One search with a free root takes the other trees, and is split in the
    same way only if it finds a better one.
    """
    instance = state.instance
    if not (is_unlimited(instance) and instance.links.undirected):
        return False
    state = presolve(state)
    if instance.prize.max() == np.inf:
        solve(_rooted_at(state, int(instance.prize.argmax())))
        return True
    rest = state.restricted(state.instance)
    _first_trees(rest)
    least = math.inf  # of the trees that hold a node which was split off
    while state.resources.remaining > 0:
        root = int(np.where(rest.tree.is_linked, rest.instance.prize, -1).argmax())
        holding = state.restricted(rest.instance)
        holding.settle(rest.tree, rest.bound)
        with state.within(ROOTED_SHARE):
            solve(_rooted_at(holding, root))
        least = min(least, holding.bound)
        before = state.cost
        rest = state.restricted(_cut_off(rest.instance, root), enough=before)
        _search_all_roots(rest, solve)
        state.update_bound(min(least, rest.bound))
        if state.cost == before:
            break
    return True


def _cut_off(instance: Instance, v: int) -> Instance:
    """Return the instance in which a node has lost all arcs but the extra root's."""
    tail, head, _ = arcs = instance.links.arcs
    left = arcs.select((tail == ROOT) | ((tail != v) & (head != v)))
    return replace(instance, links=Links(left, instance.size, True, False, None, True))


def _rooted_at(outer: SearchState, root: int) -> SearchState:
    """Return the search for the trees from one root, which reaches each terminal.

    Those trees all pay the big M and forgo the prizes that the root does not reach, so
    that much is added to the bound of the rooted instance.
    """
    instance = outer.instance
    arcs = without_root(instance.links.arcs)
    is_reached = fewest_arcs(rows(arcs, instance.size), root).distance < np.inf
    node = np.r_[root, np.setdiff1d(np.flatnonzero(is_reached), root)]
    number = np.zeros(instance.size, np.int32)
    number[node] = np.arange(len(node))
    links = Links(arcs.among(is_reached).renumbered(number), len(node), True, False)
    everyone = np.arange(1, len(node))
    rooted = Instance(links, everyone, len(everyone), total_prize=instance.total_prize)
    settled = float(instance.prize[~is_reached].sum()) + instance.big_m
    top = instance.links.root_links(node[:1])
    rooted = rooted.with_prizes(instance.prize[node])
    return Reduction(rooted, node, settled, partial(join, top)).applied(outer)
