"""The two methods that take any instance: the heuristic, and branch and bound."""

import contextlib
import math

import numpy as np

from nx_khop.algorithms.closed_forms import settle_star
from nx_khop.algorithms.layered.graph import LayeredGraph, flat, unroll, unrolled_size
from nx_khop.algorithms.layered.rounding import rounded
from nx_khop.algorithms.layered.search import Search, ascend
from nx_khop.algorithms.layered.sketch import plan_sketch, sketch
from nx_khop.algorithms.local_search.improver import Improver
from nx_khop.algorithms.local_search.search import construct, first_tree
from nx_khop.algorithms.unlimited import UnlimitedRecord
from nx_khop.model.budget import OutOfTime
from nx_khop.model.instance import Instance
from nx_khop.model.progress import logger
from nx_khop.model.record import Record
from nx_khop.model.tree import tree_of

# Arcs up to which the exact layered graph is the quickest way to a good bound.
SMALL_GRAPH = 4_000_000

# Below so many nodes, rounding the LP gives a good tree sooner than constructions do.
LP_IS_QUICK = 300

# The sizes of the sketches that come first above that, in arcs.
SKETCHES = 13_000_000, 25_000_000

# What the solver keeps for one arc of a layered graph at its peak, in bytes.
ARC_BYTES = 80

# The heuristic's bound: the most arcs of its graph, and the most that its ascent scans.
HEURISTIC_GRAPH = 1_500_000
HEURISTIC_WORK = 2e8

# The heuristic's local search, in seconds of a typical machine for each node of the
# tree, and at the most.
HEURISTIC_SECONDS = 1e-3
HEURISTIC_MOST_SECONDS = 0.25

# In a graph so large that this is more, it takes so many seconds for each node.
LARGE_SECONDS = 2e-5

# The plain problem is solved first if a good tree for it is at most this much too deep.
NEARLY_FITS = 1.15

# Seconds to visit one node for a sketch; it sizes the local search that runs meanwhile.
VISIT_SECONDS = 2e-7


def general_seconds(instance: Instance) -> float:
    """A guess at the time of branch and bound, fitted to measured runs."""
    size, count, k = instance.size, len(instance.terminals), instance.k
    arcs = len(instance.links.arcs.cost)
    if instance.unlimited:
        return 2e-3 + 1e-5 * arcs * math.sqrt(count)
    if not instance.closure:
        least, greatest = instance.depth_window
        copies = float(np.maximum(greatest - least + 1, 0).mean())
        return 2e-3 + 5e-7 * min(arcs, 8 * size) * copies * (count + 10)
    if not instance.links.listable:
        return math.inf
    return 2e-3 + size * k * (1e-6 * count + 1e-7 * size) * (1 + size / 1000)


def _start(record: Record, polish: bool) -> bool:
    """Offer the first trees, and say whether anything is left to do."""
    if not settle_star(record):
        first_tree(record)
        if polish and not record.instance.unlimited and record.instance.links.listable:
            construct(record)
    return not record.finished


def _exact_size(record: Record) -> float:
    """The arcs of the layered graph; infinite if they are not to be listed."""
    instance = record.instance
    if instance.unlimited or not instance.links.listable:
        return math.inf
    return unrolled_size(instance, record.budget)


def _relax(record: Record) -> UnlimitedRecord:
    """The problem without the hop limit, with a good tree if that could be of use."""
    plain = UnlimitedRecord(record, record.budget)
    if plain.instance.spanning and plain.instance.links.symmetric:
        tree = tree_of(plain.instance, record.instance.links.spanning_tree)
        plain.settle(tree, tree.cost)
    else:
        first_tree(plain)
        if _may_not_bind(record) or not record.instance.closure:
            construct(plain)
    return plain


def _may_not_bind(record: Record) -> bool:
    """A cheap guess at whether a cheapest tree could fit the hop limit anyway."""
    instance = record.instance
    if instance.closure:
        return instance.k**2 >= len(instance.terminals)
    least = instance.depth_window[0][instance.terminals].max()
    return instance.unlimited or bool(instance.k >= NEARLY_FITS * least + 1)


def heuristic(record: Record) -> None:
    """A good tree and a bound, from an amount of work that grows with the graph."""
    instance = record.instance
    if not _start(record, polish=True):
        return
    small = _exact_size(record) <= HEURISTIC_GRAPH
    if not small or _may_not_bind(record):
        plain = _relax(record)
        if not plain.finished:
            _ascend_and_round(plain, flat(plain.instance))
        plain.adapt()
    if small and not record.finished:
        _ascend_and_round(record, unroll(instance, record.budget))
    if not instance.unlimited:
        seconds = HEURISTIC_SECONDS * (record.tree.depth > 0).sum()
        most = max(HEURISTIC_MOST_SECONDS, LARGE_SECONDS * instance.size)
        Improver(record).work(min(seconds, most))


def _ascend_and_round(record: Record, graph: LayeredGraph) -> None:
    root = ascend(record, graph, HEURISTIC_WORK)
    if not record.finished:
        root.renew(root.price(math.inf, record.budget), math.inf, record.budget)
        Improver(record).submit(rounded(root, record, exact=True))


def branch_and_bound(record: Record) -> None:
    """Prove a tree optimal, or improve tree and bound until the time is up."""
    instance, budget = record.instance, record.budget
    if not _start(record, polish=instance.size >= LP_IS_QUICK):
        return
    size = _exact_size(record)
    improver = Improver(record)
    if size > SMALL_GRAPH or _may_not_bind(record):
        _solve_unlimited(
            record, only_hope=not instance.closure and size * ARC_BYTES > budget.memory
        )
    if instance.closure and not instance.unlimited and size > SMALL_GRAPH:
        _solve_sketches(record, improver, min(size / 2, budget.memory / ARC_BYTES))
    if not record.finished and size * ARC_BYTES <= budget.memory and size < math.inf:
        Search(record, improver, exact=True).run(unroll(instance, budget))
    if not record.finished:
        logger.info("no better bound fits in memory; improving the tree")
        improver.persist()


def _solve_unlimited(record: Record, only_hope: bool) -> None:
    """Bound the plain problem, and solve it if its optimum may well fit."""
    plain = _relax(record)
    fits = _may_not_bind(record) and plain.excess_depth <= NEARLY_FITS
    if not plain.finished and (fits or only_hope):
        if plain.excess_depth > 1:
            plain.budget = record.budget.share(0.5)
        with contextlib.suppress(OutOfTime):
            Search(plain, Improver(plain), exact=True).run(flat(plain.instance))
        record.budget.check()
    elif not plain.finished:
        ascend(plain, flat(plain.instance), HEURISTIC_WORK)
    if record.instance.size >= LP_IS_QUICK:
        plain.adapt()


def _solve_sketches(record: Record, improver: Improver, most_arcs: float) -> None:
    instance = record.instance
    plans = [plan_sketch(instance, min(arcs, most_arcs)) for arcs in SKETCHES]
    if plans[0] and plans[1] and plans[1].size < 1.5 * plans[0].size:
        del plans[0]
    for plan in plans:
        if record.finished or plan is None:
            continue
        logger.info(
            "bounding on a sketch with %s nodes at its depths", plan.cells.tolist()
        )
        with improver.meanwhile(VISIT_SECONDS * plan.visits(instance.size)):
            graph = sketch(record, plan)
        if plan is plans[-1] or plan.cells[0] == instance.size - 1:
            Search(record, improver, exact=False).run(graph)
        else:  # the LP would win back less than these coarse cells lose
            ascend(record, graph)
