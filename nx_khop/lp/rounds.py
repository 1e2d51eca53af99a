"""The start of the LP on a layered graph, and one round of work on it."""

import math

import numpy as np

from nx_khop.arrays.paths import shortest_paths
from nx_khop.heuristics.improver import Improver
from nx_khop.layered.tolls import ascend_with_tolls
from nx_khop.lp.multipliers import relaxed
from nx_khop.lp.potentials import potentials_of
from nx_khop.lp.quota import ascend_to_budget
from nx_khop.lp.rounding import rounded
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.record import Record
from nx_khop.model.tree import Tree
from nx_khop.run.progress import logger

# The LP is rounded when its claim lies below the best tree by this share of its own
# overdrafts, and every so many rounds anyway. Rounding more finds the optimum sooner.
EAGERNESS = 1.5
ROUND_ANYWAY = 3

# Dual ascent that comes this near to the best tree is often exact, and only the tree is
# missing. Its core is then rounded up to so many times, which costs less than a round.
NEARLY_EXACT = 1e-3
FIRST_ROUNDINGS = 6

# Where the moats do not fit in memory, one terminal in so many is kept.
STRIDE = 4

# Seconds for dual ascent on one arc and terminal. They size the local search that runs
# meanwhile, without a look at the clock.
ASCENT_SECONDS = 2e-10

# Beyond so many terminals, each arc is in the moats of about as many as before.
MOST_CHARGING = 1000

# Moats grow by one arc a round, so a round of over so many nominal seconds gets
# shorter. A graph that is down to so many arcs needs long rounds to end.
LONG_ROUND = 0.15
MANY_ARCS = 70_000


def ascend(
    record: Record,
    graph: LayeredGraph,
    most_work: float = math.inf,
    deleted_at: float = math.inf,
) -> Subproblem:
    """Prove the bound of dual ascent, and return the subproblem that starts from it.

    If arcs were deleted at some cutoff, the graph says nothing of dearer trees.
    """
    graph = in_tree_order(graph, record.instance, record.tree)
    if record.instance.has_budget:
        return ascend_to_budget(record, graph, most_work)
    while True:
        record.resources.check()
        graph, moats = ascend_with_tolls(graph, record, most_work)
        claim = float(moats.bid.sum())
        record.prove(min(claim * (1 - ROUNDING), deleted_at))
        record.resources.check()
        if moats.fitted(graph) or graph.terminal_count == 1:
            big_m = record.instance.big_m
            scale = ((claim if claim > big_m else record.cost) - big_m) / len(moats.bid)
            rows = relaxed(graph, record.instance)
            lp = Subproblem(record, graph, potentials_of(graph, moats), rows, scale)
            lp.control = lp.control.for_gap((record.cost - claim) / len(moats.bid))
            return lp
        logger.info("the moats do not fit in memory; bounding fewer terminals")
        graph = thin_out_terminals(graph, STRIDE)


def ascend_and_improve(improver: Improver, graph: LayeredGraph) -> Subproblem:
    """Ascend, with local search on another core."""
    per_arc = ASCENT_SECONDS * min(graph.terminal_count, MOST_CHARGING)
    with improver.meanwhile(per_arc * len(graph.arcs.cost)):
        return ascend(improver.record, graph)


def run_round(lp: Subproblem, improver: Improver) -> float:
    """Step, price, look for a tree, and delete the arcs that the cutoff rules out.

    Return the overdraft: what the potentials claim but do not prove.
    """
    seconds = lp.effort()[1]
    if seconds > LONG_ROUND and len(lp.graph.arcs.cost) > MANY_ARCS:
        lp.control = lp.control.shorter()
    with improver.meanwhile(seconds):
        lp.step()
        prices = lp.price()
    overdraft = lp.claim - prices.bound
    logger.debug(
        "round %d: claimed %.12g, proved %.12g, cost %.12g, residual %.3g, %d arcs",
        len(lp.history),
        lp.claim,
        prices.bound,
        lp.to_beat,
        lp.residual,
        len(prices.reduced),
    )

    # Trees come from the core, which the first round has yet to choose.
    had_core = lp.in_core.any()
    if had_core and lp.is_open:
        _look_for_tree(lp, improver, overdraft)
    if lp.is_open:
        lp.renew(prices)
    for _ in range(0 if had_core else FIRST_ROUNDINGS):
        if lp.is_open:
            _look_for_tree(lp, improver, overdraft)
        if lp.claim < (1 - NEARLY_EXACT) * lp.to_beat:
            break
    return overdraft


def _look_for_tree(lp: Subproblem, improver: Improver, overdraft: float) -> None:
    """Round the LP, most eagerly where it suggests a better tree."""
    is_promising = lp.to_beat - lp.claim > EAGERNESS * abs(overdraft)
    if lp.splits and lp.record.instance.constraints:  # it nearly always seems so
        is_promising = False
    if lp.graph.exact and (is_promising or len(lp.history) % ROUND_ANYWAY == 0):
        improver.submit(rounded(lp), lp.claim)


def in_tree_order(graph: LayeredGraph, instance: Instance, tree: Tree) -> LayeredGraph:
    """Number the terminals as a walk round a good tree meets them.

    Neighbours then share a block, and since their moats are alike, few lanes idle.
    """
    position = tree.preorder()
    if instance.prizes is not None:  # one that is left out stands by the nearest node
        nearest = shortest_paths(instance.links.outgoing, tree.depth >= 0).source
        position = position[nearest]
    number = np.zeros(instance.size, np.int32)
    number[instance.terminals] = np.argsort(np.argsort(position[instance.terminals]))
    owner = graph.owner.copy()
    own = (owner != NOBODY) & (owner < len(instance.terminals))
    owner[own] = number[graph.vertex[own]]
    return graph._replace(owner=owner)


def thin_out_terminals(graph: LayeredGraph, stride: int) -> LayeredGraph:
    """Ask only for every so many terminals, which can only make a tree cheaper."""
    number, skipped = np.divmod(graph.owner, np.int32(stride))
    owner = np.where(skipped, np.int32(NOBODY), number)
    return graph._replace(owner=owner, exact=False)
