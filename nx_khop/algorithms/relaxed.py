"""One more hop (section 6 of the paper): net, embedding, exact solve, last hop."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_khop.algorithms.general import branch_and_bound
from nx_khop.algorithms.selection import solve
from nx_khop.arrays.compiled import Ints
from nx_khop.exceptions import TooLargeError
from nx_khop.model.budget import Budget, OutOfTime
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Links
from nx_khop.model.progress import logger
from nx_khop.model.record import Record
from nx_khop.model.tree import Tree, tree_of_labels
from nx_khop.structure.embeddings import Embedding, embed, identity_embedding
from nx_khop.structure.metric import Metric, distances_among
from nx_khop.structure.minimal import both_ways, minimal_edges
from nx_khop.structure.nets import nearest_net_points

# The first radius of the net, in mean links of a good tree, and the first stretch of
# the embedding. Both halve in each round; after the last, H is the metric itself.
FIRST_DELTA = 1.0
FIRST_STRETCH = 1.0
ROUNDS = 6

# The treewidth program is tried up to this width, in this many bytes.
NARROW = 4
TABLE_BYTES = 2**26

# The share of the time left that one stage may take.
STAGE = 0.4


class Relaxed(NamedTuple):
    """A tree of k + 1 hops, and the setting that gave it."""

    tree: Tree
    delta: float
    net_size: int
    width: int


def is_certified(cost: float, bound: float, epsilon: float) -> bool:
    return cost <= (1 + epsilon) * bound


def _settings(strict: Record) -> Iterator[tuple[float, float]]:
    """Ever finer pairs of a radius and a stretch."""
    delta = FIRST_DELTA * strict.cost / len(strict.instance.terminals)
    for round_ in range(ROUNDS):
        yield delta / 2**round_, FIRST_STRETCH / 2**round_
    yield 0.0, 0.0


def _solve_embedded(
    strict: Record, embedding: Embedding, wanted: Ints, size: int
) -> Tree:
    """The optimum in H, or the best tree when this stage's time is up."""
    links = Links(embedding.arcs, size, symmetric=True, closure=True)
    instance = Instance(
        links, wanted.astype(np.int32), min(strict.instance.k, size - 1)
    )
    budget = strict.budget.share(STAGE)
    decomposition = embedding.decomposition
    if decomposition.width <= NARROW:
        tables = Budget(budget.remaining, min(TABLE_BYTES, budget.memory))
        with contextlib.suppress(TooLargeError):
            record = Record(instance, tables, strict.rng, quiet=True)
            return solve(record, "treewidth", decomposition).tree
    return solve(
        Record(instance, budget, strict.rng, quiet=True), "branch_and_bound"
    ).tree


def _attempt(
    strict: Record, longer: Instance, method: str, delta: float, stretch: float
) -> Relaxed:
    instance = strict.instance
    budget = strict.budget
    graph = strict.instance.links.outgoing
    order = np.r_[ROOT, instance.terminals, np.arange(instance.size)]
    nearest = nearest_net_points(graph, order, delta, budget)
    net = np.unique(nearest)
    distance = distances_among(graph, net, budget)
    embedding = identity_embedding(distance)
    if stretch:
        edges = embedding.arcs
        if method == "highway":  # covers are of paths, so it needs the net's own graph
            edges = minimal_edges(edges, len(net), budget) or edges
        metric = Metric(
            distance, both_ways(edges.select(edges.tail < edges.head), len(net))
        )
        embedding = embed(metric, method, stretch, strict.rng, budget)
    wanted = np.searchsorted(net, np.setdiff1d(nearest[instance.terminals], [ROOT]))
    depth = _solve_embedded(strict, embedding, wanted, len(net)).depth

    # The other terminals take the last hop, from their net points or a nearer node.
    label = np.where(instance.is_terminal, longer.k, longer.k + 1)
    label[net[depth >= 0]] = depth[depth >= 0]
    return Relaxed(
        tree_of_labels(longer, label), delta, len(net), embedding.decomposition.width
    )


def relax(strict: Record, longer: Record, epsilon: float, method: str) -> Relaxed:
    """Refine until a tree for `longer` is certified by the bound of `strict`.

    If time or memory runs out first, the best tree may be the k-hop tree that came
    with the bound. It counts as the finest setting.
    """
    instance = strict.instance
    size = strict.instance.size
    best = None
    with contextlib.suppress(OutOfTime):
        with strict.within(STAGE):
            solve(strict, "heuristic")
        for delta, stretch in _settings(strict) if len(instance.terminals) else ():
            try:
                found = _attempt(strict, longer.instance, method, delta, stretch)
            except TooLargeError as reason:
                logger.info("refinement ends: %s", reason)
                _tighten(strict, epsilon)
                break
            logger.info("delta %.4g, %d net points, width %d", *found[1:])
            if best is None or found.tree.cost < best.tree.cost:
                best = found
                longer.offer(found.tree)
            good_enough = is_certified(best.tree.cost, strict.cost, epsilon / 2)
            if good_enough and not is_certified(best.tree.cost, strict.bound, epsilon):
                _tighten(strict, epsilon)
            longer.prove(min(strict.bound, longer.cost))
            if is_certified(best.tree.cost, strict.bound, epsilon):
                return best
    if best is None or strict.cost < best.tree.cost:
        return Relaxed(strict.tree, 0.0, size, size - 1)
    return best


def _tighten(strict: Record, epsilon: float) -> None:
    """Raise the bound until it certifies any tree within epsilon / 2 of the best."""
    strict.gap = 0.9 * (1 - (1 + epsilon / 2) / (1 + epsilon))
    branch_and_bound(strict)
