"""Solve for a tree of bounded diameter, as a hop-constrained tree around a centre.

A tree has a diameter of at most 2 h if some node is within h hops of all others, and of
at most 2 h + 1 if some link is. An extra root chooses that centre, as `big_m` explains,
so one search covers all centres.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.arrays.paths import fewest_arcs, turned
from nx_khop.heuristics.starts import first_bound
from nx_khop.model.centring import spine_of
from nx_khop.model.dominance import deepest, with_limit
from nx_khop.model.instance import Instance
from nx_khop.model.labels import star_of
from nx_khop.model.links import ROOT, Links, out_of_root, without_root
from nx_khop.model.state import SearchState, Solution, Transformation
from nx_khop.model.tree import Tree, as_links, tree_of
from nx_khop.presolve.closed_forms import settle_closed_form
from nx_khop.presolve.reduce import reduced
from nx_khop.run.progress import logger
from nx_khop.run.resources import Resources
from nx_khop.solver.big_m import BIG_M, search_behind_big_m
from nx_khop.solver.stages import AIMS, solve
from nx_khop.structure.centres import Centres

# The share of the time for the next even diameter, where only that can give a bound.
EVEN_SHARE = 0.7


def _first_tree(instance: Instance, centre: Ints) -> Tree:
    """Return the tree of the paths with the fewest links from a centre."""
    arcs = instance.links.arcs
    parent = fewest_arcs(instance.links.outgoing, centre).previous
    parent[centre[1]] = centre[0]
    links = arcs.select(arcs.lie_in(parent))
    return tree_of(instance, turned(links, instance.size, ROOT))


def solve_centred(state: SearchState, centres: Centres | None, method: str) -> Solution:
    """Return the best tree within the diameter of the state's instance.

    That instance has one of the terminals as its root. `centres` lists the possible
    centres on edges, and is None in a closure, where any node can be one.
    """
    instance = state.instance
    diameter, rooted = instance.diameter or 0, replace(instance, diameter=None)
    free = SearchState(rooted, Resources(), state.rng)
    if method == "auto" and (name := settle_closed_form(free)):
        parent, _, depth, *_ = free.tree
        if spine_of(parent, depth, instance.is_required).diameter <= diameter:
            logger.info("chose the closed form %r", name)
            return free.solution(name)
    if diameter >= deepest(instance):  # which is too large to bind
        lift = partial(as_links, instance)
        solve(state.transformed(Transformation(rooted, lift)), AIMS[method])
        return state.solution(method)
    if centres:  # by the numbers of this instance, so it stays whole
        smaller = state
        possible = centres.possible
        state.update_incumbent(_first_tree(instance, centres.best))
    else:
        smaller, _ = reduced(state)
        possible = np.ones(smaller.instance.size, np.bool_)
        smaller.update_incumbent(star_of(smaller.instance))
    if diameter < 2 or not len(instance.terminals):  # there is one tree
        smaller.update_bound(smaller.cost)
    else:
        first_bound(smaller)

    def search(state: SearchState, diameter: int) -> None:
        start = partial(_below_extra_root, state, diameter, possible)
        search_behind_big_m(state, start, partial(solve, aim=AIMS[method]))

    if diameter % 2 and not smaller.instance.links.listable:
        # Clusters cannot hold a central link, so the next even diameter gives the
        # bound.
        bound_only = Transformation(
            smaller.instance, lambda _: None, is_relaxation=True
        )
        even = smaller.transformed(bound_only)
        even.update_incumbent(smaller.tree)
        with even.within(EVEN_SHARE):
            search(even, diameter + 1)
    search(smaller, diameter)
    return state.solution(method)


def _unhung(rooted: Instance, tree: Tree) -> Tree:
    """Return a tree below the extra root as one of the instance without it."""
    tail, head, cost = without_root(tree.links())
    links = turned(Arcs(tail - 1, head - 1, cost), rooted.size, ROOT)
    return as_links(rooted, tree_of(rooted, links))


def _below_extra_root(
    outer: SearchState, diameter: int, possible: Flags
) -> tuple[Transformation, Tree]:
    """Return the instance with an extra root, and the incumbent as a tree of it.

    The extra root is the new node 0, so node v becomes v + 1.
    """
    rooted = outer.instance
    centres = 1 + diameter % 2
    big_m = BIG_M * outer.cost * centres
    tail, head, cost = rooted.links.arcs
    tops = np.flatnonzero(possible) + 1
    root_arcs = out_of_root(tops, np.full(len(tops), big_m))
    arcs = join(Arcs(tail + 1, head + 1, cost), root_arcs.both_ways())
    instance = Instance(
        Links(arcs, rooted.size + 1, True, rooted.closure),
        (np.r_[ROOT, rooted.terminals] + 1).astype(np.int32),
        k=0,
        centres=centres,
        constraints=tuple(
            each.below_extra_root(centres) for each in rooted.constraints
        ),
    )
    instance = with_limit(instance, diameter // 2 + 1)
    tail, head, cost = outer.tree.links()
    links = Arcs(np.r_[ROOT, tail + 1], np.r_[1, head + 1], np.r_[big_m, cost])
    return Transformation(instance, partial(_unhung, rooted)), tree_of(instance, links)
