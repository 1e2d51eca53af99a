"""The scheme that trades one more hop for a near-optimal cost (section 6 of the paper).

The metric is thinned to a net, and the net is embedded into a graph of small treewidth.
That graph is solved exactly for k hops, and each other terminal takes one more hop from
the tree. Net and embedding get finer until the tree's cost is within 1 + epsilon of a
lower bound for k hops, so the guarantee is checked and not assumed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nx_khop.exceptions import TooLargeError
from nx_khop.model.cost_unit import UP
from nx_khop.model.instance import Instance
from nx_khop.model.labels import leaf_labels, tree_of_labels
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree
from nx_khop.one_more_hop.embedded import STAGE, solve_embedded, thinned
from nx_khop.run.progress import logger
from nx_khop.run.resources import OutOfTime
from nx_khop.solver.stages import Aim, solve
from nx_khop.structure.embeddings import embed, identity_embedding
from nx_khop.structure.metric import Metric, distances_among
from nx_khop.structure.minimal import both_ways, minimal_edges
from nx_khop.structure.nets import nearest_net_points

# The net's radius starts at a good tree's mean link, and the embedding's stretch at 1.
# Both halve in each round; after the last, H is the metric itself.
ROUNDS = 6


class Scheme(NamedTuple):
    epsilon: float
    method: str  # of the embedding
    inner_method: str


class Relaxed(NamedTuple):
    """A tree of k + 1 hops, and the setting that gave it."""

    tree: Tree
    delta: float
    net_size: int
    width: int
    inner_method: str
    pruned_by_lp: bool


def is_certified(cost: float, bound: float, epsilon: float) -> bool:
    return cost <= (1 + epsilon) * bound


def _will_be_certified(cost: float, bound: float, epsilon: float) -> bool:
    """Return whether a tree stays certified if the result rounds its cost upwards."""
    return is_certified(cost * UP, bound, epsilon)


def _settings(strict: SearchState) -> Iterator[tuple[float, float]]:
    """Yield ever finer pairs of a radius and a stretch."""
    delta = strict.cost / len(strict.instance.terminals)
    for round_ in range(ROUNDS):
        yield delta / 2**round_, 1 / 2**round_
    yield 0.0, 0.0


def _attempt(
    strict: SearchState, longer: Instance, scheme: Scheme, delta: float, stretch: float
) -> Relaxed:
    """Return the tree of k + 1 hops for one radius and stretch."""
    instance = strict.instance
    resources = strict.resources
    graph = instance.links.outgoing
    order = np.r_[ROOT, instance.terminals, np.arange(instance.size)]
    nearest = nearest_net_points(graph, order, delta)
    net = np.unique(nearest)
    distance = distances_among(graph, net, resources)
    embedding = identity_embedding(distance)
    if stretch:
        edges = embedding.arcs.one_way()
        if scheme.method == "highway":  # covers are of paths in the net's own graph
            edges = minimal_edges(embedding.arcs, len(net), resources) or edges
        metric = Metric(distance, both_ways(edges, len(net)))
        embedding = embed(metric, scheme.method, stretch, strict.rng, resources)
    wanted = np.searchsorted(net, np.setdiff1d(nearest[instance.terminals], [ROOT]))
    H = thinned(embedding, len(net), resources)
    with strict.within(1 if scheme.inner_method == "treewidth" else STAGE):
        inner = solve_embedded(
            strict, H, len(net), wanted.astype(np.int32), scheme.inner_method
        )
    depth = inner.tree.depth

    # The other terminals take the last hop, from their net points or a nearer node.
    label = leaf_labels(longer)
    label[net[depth >= 0]] = depth[depth >= 0]
    tree = tree_of_labels(longer, label)
    width = H.decomposition.width
    return Relaxed(tree, delta, len(net), width, inner.method, inner.pruned_by_lp)


def best_of(found: list[Relaxed], strict: SearchState) -> Relaxed:
    """Return the cheapest tree found, or the k-hop tree that came with the bound."""
    size = strict.instance.size
    finest = Relaxed(strict.tree, 0.0, size, size - 1, "branch_and_bound", False)
    return min([*found, finest], key=lambda relaxed: relaxed.tree.cost)


def relax(
    strict: SearchState, longer: SearchState, scheme: Scheme, found: list[Relaxed]
) -> Relaxed:
    """Add trees for `longer` to `found`, until the bound of `strict` certifies one.

    If time or memory runs out first, any tree may be the best. The treewidth program,
    if it was asked for by name, hands the job to no other.
    """
    shortage = "the time limit was reached; raise time_limit"
    try:
        _refine(strict, longer, scheme, found)
    except OutOfTime:
        pass
    except TooLargeError as reason:
        logger.info("refinement ends: %s", reason)
        shortage = str(reason)
        if found or scheme.inner_method != "treewidth":
            _tighten(strict, scheme.epsilon)
    best = min(found, key=lambda relaxed: relaxed.tree.cost, default=None)
    if best and is_certified(best.tree.cost, strict.bound, scheme.epsilon):
        return best
    if scheme.inner_method == "treewidth":
        raise TooLargeError(
            f"inner_method='treewidth' gave no certified tree, since {shortage}"
        )
    return best_of(found, strict)


def _refine(
    strict: SearchState, longer: SearchState, scheme: Scheme, found: list[Relaxed]
) -> None:
    """Add the tree of each setting to `found`, until one is certified."""
    epsilon = scheme.epsilon
    with strict.within(STAGE):
        solve(strict, Aim.HEURISTIC)
    if not len(strict.instance.terminals):
        inner = "treewidth" if scheme.inner_method == "auto" else scheme.inner_method
        found.append(Relaxed(strict.tree, 0.0, 1, 0, inner, False))
        return
    for delta, stretch in _settings(strict):
        found.append(_attempt(strict, longer.instance, scheme, delta, stretch))
        logger.info("delta %.4g, %d net points, width %d, by %s", *found[-1][1:5])
        longer.update_incumbent(found[-1].tree)
        good_enough = is_certified(longer.cost, strict.cost, epsilon / 2)
        if good_enough and not _will_be_certified(longer.cost, strict.bound, epsilon):
            _tighten(strict, epsilon)
        longer.update_bound(min(strict.bound, longer.cost))
        if _will_be_certified(longer.cost, strict.bound, epsilon):
            return


def _tighten(strict: SearchState, epsilon: float) -> None:
    """Raise the bound until it certifies any tree within epsilon / 2 of the best."""
    strict.gap = 0.9 * (1 - (1 + epsilon / 2) / (1 + epsilon))
    solve(strict, Aim.PROOF)
