"""A free root: a first tree at a likely one, and then one search for all."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.heuristics.rooting import Roots
from nx_khop.heuristics.starts import first_tree
from nx_khop.model.exchange_arguments import is_unlimited
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Links, without_root
from nx_khop.model.record import Record, Transformation
from nx_khop.model.shortcuts import shortcut
from nx_khop.model.tree import Tree, tree_of, trimmed
from nx_khop.presolve.reduce import presolve
from nx_khop.presolve.reduction import Reduction
from nx_khop.solver.big_m import BIG_M, Solve, search_behind_big_m

# The share of the time left for a rooted problem, if others remain.
ROOTED_SHARE = 0.7


def lacks_big_m(instance: Instance) -> bool:
    """As the door hands it over, with all roots at no cost."""
    return instance.has_free_root and not instance.big_m


def _first_trees(record: Record) -> None:
    """Whatever the clock says. Without terminals or hops they are optimal."""
    instance = record.instance
    if not len(instance.terminals):
        alone = instance.links.root_links(instance.terminals)
        return record.settle(tree_of(instance, alone), 0.0)
    first_tree(record)
    roots = Roots(instance)
    if (root := roots.likeliest()) is None:
        return record.prove(math.inf)
    record.offer(roots.tree_from(root))
    if instance.k == 1 and record.has_tree:
        record.prove(record.cost)


def _moved(instance: Instance, tree: Tree) -> Tree:
    """Into an instance that differs only in its big M."""
    return trimmed(instance, tree.parent, tree.paid) or tree


def _with_big_m(outer: Record) -> tuple[Transformation, Tree]:
    """Give each root the big M, as a multiple of the costs' unit so that they keep it.

    A budget rises by a big M that exceeds it, so that it pays for just one root.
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


def _search_all_roots(record: Record, solve: Solve) -> None:
    if not record.has_tree:
        _first_trees(record)
    search_behind_big_m(record, partial(_with_big_m, record), solve)


def search_free_root(record: Record, solve: Solve) -> None:
    """Solve an instance whose root is free. Under a budget, the record has a tree."""
    _first_trees(record)
    if not (record.finished or _search_by_rerooting(record, solve)):
        _search_all_roots(record, solve)


@shortcut(closure="prizes free_root", edges="prizes free_root")
def _search_by_rerooting(record: Record, solve: Solve) -> bool:
    """Solve by rooted problems, if no limit binds and the edges run both ways.

    Any node of a tree can then be its root. So the trees that hold some node are one
    rooted problem, to which all reductions apply. That node is a terminal, or else the
    largest prize of the best tree. One search with a free root takes the other trees,
    and is split in the same way only if it finds a better one.
    """
    instance = record.instance
    if not (is_unlimited(instance) and instance.links.undirected):
        return False
    record = presolve(record)
    if instance.prize.max() == np.inf:
        solve(_rooted_at(record, int(instance.prize.argmax())))
        return True
    rest = record.restricted(record.instance)
    _first_trees(rest)
    least = math.inf  # of the trees that hold a node which was split off
    while record.resources.remaining > 0:
        root = int(np.where(rest.tree.depth > 0, rest.instance.prize, -1).argmax())
        holding = record.restricted(rest.instance)
        holding.settle(rest.tree, rest.bound)
        with record.within(ROOTED_SHARE):
            solve(_rooted_at(holding, root))
        least = min(least, holding.bound)
        before = record.cost
        rest = record.restricted(_cut_off(rest.instance, root), enough=before)
        _search_all_roots(rest, solve)
        record.prove(min(least, rest.bound))
        if record.cost == before:
            break
    return True


def _cut_off(instance: Instance, v: int) -> Instance:
    """The node keeps only the root's arc."""
    tail, head, _ = arcs = instance.links.arcs
    left = arcs.select((tail == ROOT) | ((tail != v) & (head != v)))
    return replace(instance, links=Links(left, instance.size, True, False, None, True))


def _rooted_at(outer: Record, root: int) -> Record:
    """Return the search for the trees from one root, which reaches each terminal."""
    instance = outer.instance
    arcs = without_root(instance.links.arcs)
    is_reached = fewest_arcs(rows(arcs, instance.size), root).distance < np.inf
    node = np.r_[root, np.setdiff1d(np.flatnonzero(is_reached), root)]
    number = np.zeros(instance.size, np.int32)
    number[node] = np.arange(len(node))
    tail, head, cost = arcs.select(is_reached[arcs.tail])
    links = Links(Arcs(number[tail], number[head], cost), len(node), True, False)
    everyone = np.arange(1, len(node))
    rooted = Instance(links, everyone, len(everyone), total_prize=instance.total_prize)
    settled = float(instance.prize[~is_reached].sum()) + instance.big_m
    top = instance.links.root_links(node[:1])
    rooted = rooted.with_prizes(instance.prize[node])
    return Reduction(rooted, node, settled, partial(join, top)).applied(outer)
