"""Apply the reductions while they pay."""

from nx_khop.algorithms.record import Record
from nx_khop.algorithms.reductions.chains import without_chains
from nx_khop.algorithms.reductions.hanging import (
    with_subtrees_paid_for,
    without_idle_subtrees,
)
from nx_khop.algorithms.reductions.reach import without_unaffordable
from nx_khop.algorithms.reductions.routes import as_routes
from nx_khop.run.progress import logger
from nx_khop.structure.decomposition import Decomposition

# Parallel chains merge, which may bare more. Another round follows one that left at
# most this share of the nodes, so that all rounds together take near-linear time.
SHRINKAGE = 0.8


def reduced(
    record: Record, decomposition: Decomposition | None = None
) -> tuple[Record, Decomposition | None]:
    """A record of the smallest instance, and the user's decomposition in its numbers.

    That need not hold the two ends of a chain in one bag, so it keeps the chains.
    """
    whole = record.instance.size
    if edges := as_routes(record.instance):
        record = edges.applied(record)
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
