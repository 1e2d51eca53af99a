"""Apply the reductions while they pay."""

from dataclasses import replace

import numpy as np

from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.model.exchange_arguments import deepest
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.record import Record
from nx_khop.model.shortcuts import shortcut
from nx_khop.model.tree import as_links, tree_of
from nx_khop.presolve.chains import without_chains
from nx_khop.presolve.hanging import with_subtrees_paid_for, without_idle_subtrees
from nx_khop.presolve.plain.shrinking import with_plain_tests
from nx_khop.presolve.reduction import Reduction, has_own_length_limit, smaller_instance
from nx_khop.rules.budget import is_affordable
from nx_khop.run.progress import logger
from nx_khop.structure.decomposition import Decomposition

# Parallel chains merge, which may bare more. Another round follows one that left at
# most this share of the nodes, so that all rounds together take near-linear time.
SHRINKAGE = 0.8

# On fewer arcs the tests of the unconstrained problem take longer than they save.
FEW_ARCS = 1000


def presolve(record: Record, is_thorough: bool = True) -> Record:
    """Return a record of the smallest instance. The slow tests are for thorough calls."""
    if edges := as_routes(record.instance):
        record = edges.applied(record)
    if record.instance.centres:  # the reductions have run before it got its extra root
        return record
    record, _ = reduced(record)
    if len(record.instance.links.arcs.cost) < FEW_ARCS or not is_thorough:
        return record
    return with_plain_tests(record) or record


def reduced(
    record: Record, decomposition: Decomposition | None = None
) -> tuple[Record, Decomposition | None]:
    """A record of the smallest instance, and the user's decomposition in its numbers.

    That need not hold the two ends of a chain in one bag, so it keeps the chains.
    """
    whole = record.instance.size
    folds = with_subtrees_paid_for.holds(record.instance)
    steps = [
        without_unaffordable,
        with_subtrees_paid_for if folds else without_idle_subtrees,
    ]
    if decomposition is None:
        steps.append(without_chains)
    before = 2 * whole
    while record.instance.size <= SHRINKAGE * before:
        before = record.instance.size
        for step in steps:
            if reduction := step(record.instance):
                record = reduction.applied(record)
                decomposition = decomposition and decomposition.on(
                    reduction.node.tolist()
                )
    if record.instance.size < whole:
        logger.info("reductions leave %d of %d nodes", record.instance.size, whole)
    return record, decomposition


@shortcut(closure="prizes budget length_limit root_cost free_root")
def as_routes(instance: Instance) -> Reduction | None:
    """Return a closure in which the hops cannot bind as an instance of its edges.

    The shortest paths among the edges of a tree's routes form a tree that is no dearer,
    and in which no path is longer. But it holds each node that a route only passed, so
    none of those may have a tighter limit than the terminals below it.
    """
    if instance.k < deepest(instance):
        return None
    if (has_own_length_limit(instance) & (instance.prize < np.inf))[1:].any():
        return None
    links = instance.links.as_edges(with_lengths=instance.length_limits is not None)
    on_edges = replace(instance, links=links, k=instance.size - 1, limits=None)

    def put_back(edges: Arcs) -> Arcs:
        return as_links(instance, tree_of(instance, edges)).links()

    return Reduction(on_edges, np.arange(instance.size), 0.0, put_back)


@shortcut(
    closure="hubs hub_cost hop_limits prizes budget degree_limit",
    edges="hub_cost hop_limits prizes budget degree_limit",
)
def without_unaffordable(instance: Instance) -> Reduction | None:
    """Drop the nodes to which the budget pays no path, and settle their prizes."""
    if not instance.has_budget:
        return None
    kept = is_affordable(instance)
    tail, head, _ = arcs = instance.links.arcs
    while not kept.all() and (lost := float(instance.prize[~kept].sum())) < np.inf:
        left = arcs.select(kept[tail] & kept[head])
        # Without the far nodes, the fewest edges to another may exceed its limit.
        hops = fewest_arcs(rows(left, instance.size), ROOT).distance
        late = kept & (hops > (instance.size if instance.closure else instance.limit))
        if not late.any():
            smaller = smaller_instance(instance, kept, left)
            return Reduction(smaller, np.flatnonzero(kept), lost, lambda links: links)
        kept &= ~late
    return None
