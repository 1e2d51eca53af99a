"""A bounded diameter as one search: an extra root picks the centre.

Its link to each possible centre costs the *big M*, which is more than the best tree. So
a second centre never pays, and the general solver does the rest.
"""

from functools import partial

import numpy as np

from nx_khop.algorithms.record import Record, Transformation
from nx_khop.algorithms.selection import run_anytime
from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.compiled import Flags
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Links
from nx_khop.model.tree import Tree, as_links, tree_of

# The big M for each node of the centre, in costs of the best tree.
BIG_M = 1.0625

# Once a tree costs less than this share of that, the search starts anew with a smaller
# big M. A large one would set the LP's primal weight, and take digits from the bound.
OUTGROWN = 0.25


def turned(links: Arcs, size: int, top: int) -> Arcs:
    """A tree's links, pointing away from one of its nodes."""
    both = join(links, links.reverse())
    parent = fewest_arcs(rows(both, size), top).previous
    return both.select(parent[both.head] == both.tail)


def below_extra_root(
    rooted: Instance, diameter: int, possible: Flags, big_m: float, centres: int
) -> Instance:
    """Its node v + 1 is the node v of an instance whose root is only a terminal.

    With any number of centres it is a relaxation, and has no constraints.
    """
    tail, head, cost = rooted.links.arcs
    tops = np.flatnonzero(possible) + 1
    root_arcs = Arcs(np.zeros_like(tops), tops, np.full(len(tops), big_m))
    arcs = join(Arcs(tail + 1, head + 1, cost), root_arcs, root_arcs.reverse())
    links = Links(arcs, rooted.size + 1, True, rooted.closure)
    terminals = (np.r_[ROOT, rooted.terminals] + 1).astype(np.int32)
    kept = rooted.constraints if centres else ()
    constraints = tuple(each.below_extra_root(centres) for each in kept)
    instance = Instance(links, terminals, 0, centres=centres, constraints=constraints)
    return instance.with_limit(diameter // 2 + 1)


def hung(centred: Instance, tree: Tree) -> Tree:
    """A tree of the instance without the extra root, hung from its centre."""
    tail, head, cost = tree.links()
    cost = np.r_[centred.big_m, cost]
    return tree_of(centred, Arcs(np.r_[ROOT, tail + 1], np.r_[1, head + 1], cost))


def _unhung(rooted: Instance, tree: Tree) -> Tree:
    links = tree.links()
    tail, head, cost = links.select(links.tail != ROOT)
    links = turned(Arcs(tail - 1, head - 1, cost), rooted.size, ROOT)
    return as_links(rooted, tree_of(rooted, links))


def centred_record(outer: Record, diameter: int, possible: Flags) -> Record:
    """It gives way once its big M is outgrown."""
    first_cost = outer.cost
    centres = 1 + diameter % 2
    big_m = BIG_M * first_cost * centres
    blur = ROUNDING * big_m  # what a sum with it may lose, which can exceed a tree
    centred: Record = outer.transformed(
        Transformation(
            below_extra_root(outer.instance, diameter, possible, big_m, centres),
            lift=partial(_unhung, outer.instance),
            # The blur may lift the cutoff, and so a bound, above the best tree.
            lift_bound=lambda bound: min(bound, centred.cost) - big_m - blur,
            cutoff=lambda _: outer.cutoff + big_m + 2 * blur,
        )
    )
    centred.gives_way = lambda: outer.cost < OUTGROWN * first_cost
    centred.offer(hung(centred.instance, outer.tree))
    centred.prove((outer.bound + big_m) * (1 - ROUNDING))
    return centred


def search_centres(record: Record, diameter: int, possible: Flags, method: str) -> None:
    while not record.finished:
        centred = centred_record(record, diameter, possible)
        run_anytime(centred, method)
        if not centred.gives_way() or record.resources.remaining <= 0:
            return
