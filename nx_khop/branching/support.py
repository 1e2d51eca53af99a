"""Better trees from the LP's support: the few links that it uses are solved exactly."""

import numpy as np

from nx_khop.arrays.adjacency import join
from nx_khop.branching.search import Search
from nx_khop.heuristics.improver import Improver
from nx_khop.layered.unfolding import finest
from nx_khop.lp.flows import SUPPORT
from nx_khop.lp.potentials import cheapest_through
from nx_khop.lp.rounds import ascend
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.exchange_arguments import whole_chains
from nx_khop.model.layered_graph import LayeredGraph

# Under a length limit each length gets its copy, up to so many arcs for each old one.
COPIES = 10

# The LP is near enough to its optimum once its residual is below one of these shares.
OF_GAP = 0.7
OF_COST = 0.005


def solve_support(improver: Improver, lp: Subproblem, seconds: float) -> None:
    """Search among the links of the LP and of the best tree, for some nominal seconds."""
    record = lp.record
    is_near = lp.residual < max(
        OF_GAP * (record.cost - lp.bound), OF_COST * record.cost
    )
    if record.instance.has_budget or not (is_near and lp.graph.exact):
        return
    graph = _support(lp)
    if not len(graph.arcs.cost):
        return
    before = record.cost
    some = record.restricted(record.instance)
    some.offer(record.tree)
    Search(Improver(some, polishes=False), ascend(some, graph)).run(seconds)
    if record.cost < before:
        improver.submit(record.tree)


def _support(lp: Subproblem) -> LayeredGraph:
    """Return each copy of those links that lies on a path to a terminal."""
    graph, record = lp.graph, lp.record
    size = np.int64(record.instance.size)
    tail, head, _ = graph.arcs
    link = graph.location[tail] * size + graph.location[head]
    own = record.tree.links()
    if chains := whole_chains(record.instance):  # each of which is one arc
        taken = chains.sums(record.tree.parent[chains.parts.head] == chains.parts.tail)
        own = join(own, chains.arcs.select(taken == chains.length))
    used = np.r_[link[lp.flows.arc[lp.flows.use > SUPPORT]], own.tail * size + own.head]
    is_kept = np.isin(link, used) | graph.is_penalty_node(head)
    is_kept |= graph.location[tail] == graph.location[head]  # out of a selector
    graph = graph.keep(np.flatnonzero(is_kept))
    if len(graph.limit):
        return finest(graph, graph.length >= 0, COPIES * len(graph.length)).graph
    through = cheapest_through(graph, 0 * graph.arcs.cost, record.resources)
    return graph.keep(np.flatnonzero(through < np.inf))
