"""The two methods that take any instance: the heuristic, and branch and bound."""

import contextlib
import math

import numpy as np

from nx_khop.algorithms.closed_forms import settle_star, spanning_tree
from nx_khop.algorithms.layered.graph import LayeredGraph, flat, unroll, unrolled_size
from nx_khop.algorithms.layered.rounding import rounded
from nx_khop.algorithms.layered.search import Search, ascend
from nx_khop.algorithms.layered.sketch import plan_sketch, sketch
from nx_khop.algorithms.local_search.improver import Improver
from nx_khop.algorithms.local_search.search import construct, first_tree
from nx_khop.algorithms.unlimited import UnlimitedRecord
from nx_khop.model.budget import Budget, OutOfTime
from nx_khop.model.instance import Instance
from nx_khop.model.record import Record, logger

# Arcs up to which the exact layered graph is the quickest way to a good bound.
SMALL_GRAPH = 4_000_000

# The sizes of the sketches that come first above that, in arcs.
SKETCHES = 2_000_000, 7_000_000, 25_000_000

# What the solver keeps for one arc of a layered graph at its peak, in bytes.
ARC_BYTES = 80

# The heuristic's bound: the most arcs of its graph, and the most that its ascent scans.
HEURISTIC_GRAPH = 1_500_000
HEURISTIC_WORK = 3e8

# The heuristic's local search, in seconds of a typical machine for each node of the
# tree, and at the most.
HEURISTIC_SECONDS = 1e-3
HEURISTIC_MOST_SECONDS = 0.3

# The plain problem is solved first if a good tree for it is at most this much too deep.
NEARLY_FITS = 1.15

# Seconds to build one arc of a sketch; it sizes the local search that runs meanwhile.
SKETCH_SECONDS = 5e-7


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


def _start(record: Record) -> None:
    if settle_star(record):
        return
    first_tree(record)
    if not record.finished and not record.instance.unlimited:
        construct(record)


def _exact_size(record: Record) -> float:
    instance = record.instance
    return (
        unrolled_size(instance, record.budget) if instance.links.listable else math.inf
    )


def _relax(record: Record, budget: Budget) -> UnlimitedRecord:
    """A tree and a quick bound for the problem without the hop limit."""
    plain = UnlimitedRecord(record, budget)
    if plain.instance.spanning and plain.instance.links.symmetric:
        tree = spanning_tree(plain.instance)
        plain.settle(tree, tree.cost)
    else:
        first_tree(plain)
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
    _start(record)
    if record.finished:
        return
    small = not instance.unlimited and _exact_size(record) <= HEURISTIC_GRAPH
    if not small or _may_not_bind(record):
        plain = _relax(record, record.budget)
        if not plain.finished:
            _ascend_and_round(plain, flat(plain.instance))
        plain.adapt()
    if small and not record.finished:
        _ascend_and_round(record, unroll(instance, record.budget))
    if not instance.unlimited:
        seconds = HEURISTIC_SECONDS * (record.tree.depth > 0).sum()
        Improver(record).work(min(seconds, HEURISTIC_MOST_SECONDS))


def _ascend_and_round(record: Record, graph: LayeredGraph) -> None:
    root = ascend(record, graph, HEURISTIC_WORK)
    if not record.finished:
        root.renew(root.price(math.inf, record.budget), math.inf, record.budget)
        Improver(record).submit(rounded(root, record, exact=True))


def branch_and_bound(record: Record) -> None:
    """Prove a tree optimal, or improve tree and bound until the time is up."""
    instance, budget = record.instance, record.budget
    _start(record)
    if record.finished:
        return
    size = math.inf if instance.unlimited else _exact_size(record)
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
    plain = _relax(record, record.budget)
    if plain.finished:
        pass
    elif plain.excess_depth <= NEARLY_FITS or only_hope:
        if plain.excess_depth > 1:
            plain.budget = record.budget.share(0.5)
        with contextlib.suppress(OutOfTime):
            Search(plain, Improver(plain), exact=True).run(flat(plain.instance))
        record.budget.check()
    else:
        ascend(plain, flat(plain.instance))
    plain.adapt()


def _solve_sketches(record: Record, improver: Improver, most_arcs: float) -> None:
    done = 0
    for arcs in SKETCHES:
        plan = plan_sketch(record, min(arcs, most_arcs))
        if record.finished or plan is None or plan.size < 1.5 * done:
            continue
        logger.info(
            "bounding on a sketch with %s nodes at its depths", plan.cells.tolist()
        )
        with improver.meanwhile(SKETCH_SECONDS * plan.size):
            graph = sketch(record, plan)
        Search(record, improver, exact=False).run(graph)
        done = plan.size
