"""Choose one of many tops, a centre or a free root, within a single search.

An extra root gets an arc to each candidate. That arc costs the *big M*, which is more
than the best tree known. A tree with two such arcs is therefore never optimal, so the
general solver picks exactly one, and its bound less the big M holds for all candidates
at once.
"""

from collections.abc import Callable

from nx_khop.model.cost_unit import DOWN
from nx_khop.model.state import SearchState, Transformation
from nx_khop.model.tree import Tree

# The big M for each node of the centre, in costs of the best tree.
BIG_M = 1.0625

# Once the best tree costs less than this share of the one that set the big M, the
# search starts anew with a smaller one. A large big M would dominate the LP's step
# sizes and take digits from the bound, of which a proof with prizes needs more.
OUTGROWN = 0.25
OUTGROWN_WITH_PRIZES = 0.8


Solve = Callable[[SearchState], None]


def search_behind_big_m(
    outer: SearchState, start: Callable[[], tuple[Transformation, Tree]], solve: Solve
) -> None:
    """Solve with an extra root, and start anew whenever a far better tree is found.

    `start` returns an instance whose big M suits the incumbent, and the incumbent as a
    tree of that instance.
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
        inner.settle(tree, (outer.bound - way_out.offset) * DOWN)
        solve(inner)
        if outer.cost >= way_out.enough or outer.resources.remaining <= 0:
            return
