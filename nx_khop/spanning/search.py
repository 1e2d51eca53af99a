"""Branch and bound for a degree-constrained spanning tree without a hop limit.

The bound is that of `penalties`, which is far quicker than the flow LP. An edge is
deleted if it would lift the bound to the cutoff in place of the dearest edge on its
cycle. The search then branches on whether a tree has an edge. Trees come from Kruskal's
algorithm within the limits, and from annealing.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.forests import find_bottlenecks, kruskal
from nx_khop.arrays.indexing import stable_order
from nx_khop.arrays.paths import turned
from nx_khop.branching.open_list import OpenList
from nx_khop.heuristics.annealing import anneal
from nx_khop.model.cost_unit import DOWN
from nx_khop.model.dominance import deepest
from nx_khop.model.links import ROOT, shortlist
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree, tree_of
from nx_khop.model.validity import valid_under
from nx_khop.rules.degree_limit import degrees_of
from nx_khop.spanning.penalties import FORCED, Ascent, prices

# For the multipliers at the root and in a branch: the size of the first step, and the
# steps without a gain after which that shrinks.
AT_THE_ROOT = 2.0, 20
IN_A_BRANCH = 1.0, 5

# Steps between two looks for trees and for edges to delete. A branch gets one look, and
# the root goes on until the size of its steps is down to the second, or for so many.
STEPS = 80
LAST_SIZE = 1e-3
MOST_LOOKS = {True: 100, False: 10}  # by whether branching follows

# The steps aim at the best tree, but at most so many times above the bound.
FARTHEST = 1.2

# Local search gets so many sweeps over so many edges a node, at a heat of so many times
# the gap or at the most. It runs each time that the steps have scanned so many arcs for
# each node.
SWEEPS = 60
NEAR = 6
HEAT = 3
MOST_HEAT = 0.02
SCANS = 20_000

# Settling a node counts as scanning so many arcs.
NODE_WORK = 20


class Branch(NamedTuple):
    """The trees among some edges that have all the forced ones."""

    bound: float
    edge: Ints  # by their numbers in the whole list
    is_forced: Flags
    multipliers: Floats

    def on(self, which: Flags) -> "Branch":
        return self._replace(edge=self.edge[which], is_forced=self.is_forced[which])

    @property
    def memory(self) -> int:
        return self.edge.nbytes + self.is_forced.nbytes + self.multipliers.nbytes


@valid_under(closure="degree_limit", edges="degree_limit")
def search_spanning(state: SearchState, may_branch: bool) -> bool:
    """Solve a spanning problem in which only degrees bind; return whether it is one."""
    instance = state.instance
    degrees = degrees_of(instance)
    links = instance.links
    is_plain = instance.k >= deepest(instance) and links.listable and links.symmetric
    if not (degrees and instance.spanning and is_plain):
        return False
    arcs = links.listed(False, state.resources).outgoing.arcs()
    _Search(state, arcs.one_way(), degrees.most, may_branch).run()
    return True


class _Search:
    def __init__(
        self, state: SearchState, edges: Arcs, most: Ints, may_branch: bool
    ) -> None:
        self.state = state
        self.edges = edges
        self.may_branch = may_branch
        self.size = state.instance.size
        self._room = np.minimum(most, self.size).astype(np.float64)
        self._scans_due = SCANS * self.size // 2  # before the next local search

    def run(self) -> None:
        """Search best first, until the state is finished or memory runs short."""
        state = self.state
        edge = np.arange(self.edges.number)
        root = Branch(0.0, edge, edge < 0, np.zeros(self.size))
        waiting: OpenList[Branch] = OpenList()
        waiting.push(root, root.bound, root.memory)
        while waiting and not state.finished:
            branch = waiting.pop()
            for part in self._explore(branch, is_root=branch is root):
                waiting.push(part, part.bound, part.memory)
            state.update_bound(min(waiting.bound, state.cutoff))
            if not self.may_branch or waiting.memory > state.resources.memory:
                break

    def _explore(self, branch: Branch, is_root: bool) -> list[Branch]:
        """Bound a branch, and return its parts, or none if it is pruned."""
        state = self.state
        ascent = Ascent(
            self._room, branch.multipliers, *(AT_THE_ROOT if is_root else IN_A_BRANCH)
        )
        for looks_left in reversed(
            range(MOST_LOOKS[self.may_branch] if is_root else 1)
        ):
            edges = self.edges.select(branch.edge)
            known = max(branch.bound, state.bound) or state.cost
            target = min(state.cost, FARTHEST * known)
            uses = ascent.run(edges, branch.is_forced, STEPS, target, state.resources)
            self._scans_due -= STEPS * (2 * edges.number + NODE_WORK * self.size)
            bound = max(branch.bound, ascent.bound)
            branch = branch._replace(bound=bound, multipliers=ascent.best)
            if is_root:
                state.update_bound(min(bound, state.cutoff))
            if bound >= state.cutoff:
                return []
            in_tree, reduced = self._priced(edges, branch, uses)
            is_left = in_tree | (ascent.bound + reduced < state.cutoff)
            if bound >= state.cutoff:
                return []
            if not looks_left or ascent.size < LAST_SIZE:
                break
            branch = branch.on(is_left)
        return _parts(branch, edges, in_tree, is_left, uses)

    def _priced(
        self, edges: Arcs, branch: Branch, uses: Floats
    ) -> tuple[Flags, Floats]:
        """Look for trees. Return the cheapest one's edges, and the reduced costs.

        An edge takes the place of the dearest on the tree's path that is not forced.
        """
        priced = edges._replace(
            cost=prices(edges, branch.is_forced, branch.multipliers)
        )
        by_price = np.lexsort((-uses, priced.cost))
        in_tree, unions = kruskal(priced, by_price, self.size)
        dearest = np.empty(edges.number)
        find_bottlenecks(priced, unions, dearest)
        reduced = np.where(dearest == FORCED, np.inf, priced.cost * DOWN - dearest)
        by_use = np.lexsort((priced.cost, -uses, ~branch.is_forced))
        links = edges.select(kruskal(edges, by_use, self.size, self._room)[0])
        tree = tree_of(self.state.instance, turned(links, self.size, ROOT))
        self.state.update_incumbent(tree)
        if self._scans_due <= 0 and not self.state.finished:
            self._scans_due = SCANS * self.size
            cheapest = stable_order(np.where(in_tree, -np.inf, reduced))
            self._polish(tree, edges.select(cheapest[: NEAR * self.size]))
        return in_tree, reduced

    def _polish(self, tree: Tree, edges: Arcs) -> None:
        state = self.state
        near = shortlist(edges.both_ways(), self.size, state.resources)
        heat = min(HEAT * (1 - state.bound / state.cost), MOST_HEAT)
        state.update_incumbent(anneal(state, near, tree, (SWEEPS, heat)))


def _parts(
    branch: Branch, edges: Arcs, in_tree: Flags, is_left: Flags, uses: Floats
) -> list[Branch]:
    """Return the branches with and without a fractional edge at dear nodes."""
    free = np.flatnonzero(in_tree & ~branch.is_forced)
    if not len(free):  # its one tree has been tried
        return []
    share = uses[free] / max(uses.max(), 1)
    weight = branch.multipliers[edges.tail[free]] + branch.multipliers[edges.head[free]]
    chosen = free[(np.minimum(share, 1 - share) * np.sqrt(weight)).argmax()]
    is_chosen = np.arange(len(in_tree)) == chosen
    forced = branch._replace(is_forced=branch.is_forced | is_chosen)
    return [branch.on(is_left & ~is_chosen), forced.on(is_left)]
