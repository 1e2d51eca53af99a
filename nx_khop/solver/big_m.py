"""One choice of many, be it a centre or a free root, as one search.

An extra root's link to each costs the *big M*, which is more than the best tree. So a
second one never pays, and the general solver does the rest.
"""

from collections.abc import Callable

from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.record import Record, Transformation
from nx_khop.model.tree import Tree

# The big M for each node of the centre, in costs of the best tree.
BIG_M = 1.0625

# Once a tree costs less than this share of that, the search starts anew with a smaller
# big M. A large one would set the LP's primal weight, and take digits from the bound.
# A proof with prizes needs more of those.
OUTGROWN = 0.25
OUTGROWN_WITH_PRIZES = 0.8


Solve = Callable[[Record], None]


def search_behind_big_m(
    outer: Record, start: Callable[[], tuple[Transformation, Tree]], solve: Solve
) -> None:
    """Search with an extra root, and anew each time that its big M is outgrown.

    `start` gives an instance whose big M suits the best tree, and that tree in it.
    """
    while not outer.finished:
        way_out, tree = start()
        instance = way_out.instance
        if not instance.has_budget:  # else the cost is not the objective
            share = OUTGROWN if instance.prizes is None else OUTGROWN_WITH_PRIZES
            way_out = way_out._replace(
                offset=-instance.big_m, enough=share * outer.cost
            )
        inner = outer.transformed(way_out)
        inner.settle(tree, (outer.bound - way_out.offset) * (1 - ROUNDING))
        solve(inner)
        if outer.cost >= way_out.enough or outer.resources.remaining <= 0:
            return
