"""Find better trees by solving the LP's support.

The links that the LP uses and those of the incumbent form a small graph, on which
branch and bound is quick. This is a large-neighbourhood search. It yields only trees,
since the other links might hold a better one.
"""

from functools import partial

import numpy as np

from nx_khop.arrays.adjacency import join
from nx_khop.branching.search import Search
from nx_khop.heuristics.local_search import LocalSearch
from nx_khop.heuristics.moves import POLISH, improve
from nx_khop.layered.expansion import finest
from nx_khop.lp.potentials import cheapest_through
from nx_khop.lp.rounds import ascend
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.dominance import whole_chains
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.state import SearchState

# Under a length limit each length gets its copy, up to so many arcs for each old one.
COPIES = 10

# The LP is near enough to its optimum once its residual is below one of these shares.
OF_GAP = 0.7
OF_COST = 0.005


def run_beside_support(search: Search, lp: Subproblem, work: float) -> None:
    """Run the search for some work units, and solve its LP's support meanwhile."""
    state = lp.state
    is_near = lp.residual < max(OF_GAP * (state.cost - lp.bound), OF_COST * state.cost)
    if is_near and lp.graph.exact and not state.instance.has_budget:
        with search.local_search.beside(partial(_solve, _support(lp), work)):
            search.run(work)


def _solve(graph: LayeredGraph, work: float, state: SearchState) -> None:
    if graph.arcs.number:
        Search(LocalSearch(state, polishes=False), ascend(state, graph)).run(work)
        improve(state, state.tree, POLISH)


def _support(lp: Subproblem) -> LayeredGraph:
    """Return the graph of those links' copies that lie on a path to a terminal."""
    graph, state = lp.graph, lp.state
    size = np.int64(state.instance.size)
    tail, head, _ = graph.arcs
    link = graph.location[tail] * size + graph.location[head]
    own = state.tree.links()
    if chains := whole_chains(state.instance):  # each of which is one arc
        taken = chains.sums(chains.parts.lie_in(state.tree.parent))
        own = join(own, chains.arcs.select(taken == chains.length))
    used = np.r_[link[lp.flows.support], own.tail * size + own.head]
    is_kept = np.isin(link, used) | graph.is_penalty_node(head)
    is_kept |= graph.location[tail] == graph.location[head]  # out of a selector
    graph = graph.keep(np.flatnonzero(is_kept))
    if len(graph.limit):
        return finest(graph, graph.length >= 0, COPIES * len(graph.length)).graph
    through = cheapest_through(graph, 0 * graph.arcs.cost)
    return graph.keep(np.flatnonzero(through < np.inf))
