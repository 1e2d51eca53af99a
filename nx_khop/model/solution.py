"""What a method returns, and how near its bound must be to count as a proof."""

from typing import NamedTuple

from nx_khop.model.tree import Tree

# A bound this near the cost, relatively, proves a tree optimal.
OPTIMAL_GAP = 1e-9

# The same for the prizes that a tree forgoes. They may dwarf the tree itself, so this
# allows for little more than the rounding of their sum.
FORGONE_GAP = 1e-11


class Solution(NamedTuple):
    tree: Tree
    lower_bound: float
    method: str
    pruned_by_lp: bool = False
    is_feasible: bool = True  # if not, an infinite bound says that no tree is
