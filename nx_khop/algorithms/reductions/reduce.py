"""Apply the reductions while they pay."""

from collections.abc import Iterator

from nx_khop.algorithms.record import Record
from nx_khop.algorithms.reductions.chains import without_chains
from nx_khop.algorithms.reductions.hanging import without_hanging_subtrees
from nx_khop.algorithms.reductions.reduction import Reduction
from nx_khop.model.instance import Instance
from nx_khop.run.progress import logger
from nx_khop.structure.decomposition import Decomposition

# Parallel chains merge, which may bare more. Another round follows one that left at
# most this share of the nodes, so that all rounds together take near-linear time.
SHRINKAGE = 0.8


def reductions(instance: Instance, chains: bool = True) -> Iterator[Reduction]:
    """Each is of the instance that the one before has left."""
    rules = [without_hanging_subtrees] + [without_chains] * chains
    before = 2 * instance.size
    while instance.size <= SHRINKAGE * before:
        before = instance.size
        for rule in rules:
            if reduction := rule(instance):
                instance = reduction.instance
                yield reduction


def reduced(
    record: Record, decomposition: Decomposition | None
) -> tuple[Record, Decomposition | None]:
    """A record of the smallest instance, and the user's decomposition in its numbers.

    That need not hold the two ends of a chain in one bag, so it keeps the chains.
    """
    whole = record.instance.size
    for reduction in reductions(record.instance, chains=decomposition is None):
        record = reduction.applied(record)
        decomposition = decomposition and decomposition.on(reduction.node.tolist())
    if record.instance.size < whole:
        logger.info("reductions leave %d of %d nodes", record.instance.size, whole)
    return record, decomposition
