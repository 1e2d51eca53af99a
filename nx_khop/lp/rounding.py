"""Round the LP's fractional arcs to a tree.

The terminals join in random order by shortest paths in the layered graph, where an arc
is the cheaper the more the LP uses it. The arcs that this chooses are then mapped back
to links of the instance.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.indexing import stable_order
from nx_khop.arrays.paths import shortest_paths
from nx_khop.heuristics.shortest_paths import joining_arcs
from nx_khop.lp.subproblem import Subproblem
from nx_khop.model.dominance import links_to_try, whole_chains
from nx_khop.model.instance import Instance
from nx_khop.model.labels import leaf_labels, lowest_labels, tree_of_labels
from nx_khop.model.layered_graph import NOBODY, LayeredGraph
from nx_khop.model.links import ROOT
from nx_khop.model.tree import (
    Tree,
    parents_in,
    paths_along,
    tree_of_arcs,
    trimmed,
)
from nx_khop.model.validity import valid_under
from nx_khop.run.resources import Resources

# The share of its cost that a fully used arc keeps, so that ties break by cost.
TIE_SHARE = 1e-3

# The use from which a customer is worth joining.
SUGGESTIVE = 0.05


def _chosen_arcs(subproblem: Subproblem) -> Ints:
    """Return arcs of the working set that join the terminals, the deepest first.

    Terminals attach in random order at cost x (1 - use), so an integral solution of the
    LP is taken as it is. A terminal that the working set does not reach is left out,
    and so is a customer that the LP hardly joins. The tree is trimmed later.
    """
    graph, state = subproblem.graph, subproblem.state
    working = np.flatnonzero(subproblem.in_working_set)
    use = np.minimum(subproblem.flows.use_on(working), 1)
    head = graph.arcs.head[working]
    is_penalty = graph.is_penalty_node(head)
    skipped = np.zeros(graph.terminal_count)
    skipped[graph.owner[head[is_penalty]]] = use[is_penalty]
    working, use = working[~is_penalty], use[~is_penalty]
    arcs = graph.arcs.select(working)
    links = state.instance.links
    if links.closure:
        # An aggregated arc is only a bound. A tree can have the root's link in its
        # place.
        is_aggregated = (arcs.tail == ROOT) & (graph.depth[arcs.head] > 1)
        arcs.cost[is_aggregated] = links.from_root[
            graph.location[arcs.head[is_aggregated]]
        ]
    price = (arcs.cost + TIE_SHARE * subproblem.scale) * (1 + TIE_SHARE - use)
    copies = np.flatnonzero(graph.owner != NOBODY)

    into_sinks = Arcs(copies, graph.size + graph.owner[copies], np.zeros(len(copies)))
    priced = join(arcs._replace(cost=price), into_sinks)
    order = state.rng.permutation(len(skipped))
    order = order[stable_order(skipped[order])]  # the surest first
    order = (graph.size + order[skipped[order] < 1 - SUGGESTIVE]).astype(np.int32)
    chosen = joining_arcs(priced, graph.size + len(skipped), order, state.resources)
    return working[chosen[chosen < len(working)]]


def _shortest_paths_among(graph: LayeredGraph, chosen: Ints) -> Ints:
    """Return, of the arcs into the copies of each vertex, that on its shortest path."""
    chosen = chosen[stable_order(-graph.length[chosen])]
    arcs = (
        graph.arcs._replace(cost=graph.length).select(chosen).renumbered(graph.location)
    )
    previous = shortest_paths(rows(arcs, graph.location.max() + 1), ROOT).previous
    return chosen[arcs.lie_in(previous)]


def tree_in(instance: Instance, graph: LayeredGraph, chosen: Ints) -> Tree | None:
    """Return the tree in some arcs of an exact graph. A vertex's last arc counts."""

    tail, head, _ = graph.arcs.select(chosen)
    chosen = chosen[
        (graph.location[tail] != graph.location[head]) & ~graph.is_penalty_node(head)
    ]
    if instance.closure:  # among clusters, a penalty arc enters the customer's own node
        tail, head, cost = graph.arcs.select(chosen)
        is_no_link = (tail == ROOT) & (
            cost < instance.links.root_link[graph.location[head]]
        )
        chosen = chosen[~is_no_link | (graph.depth[head] <= 1)]
    if has_lengths := len(graph.length) > 0:
        chosen = _shortest_paths_among(graph, chosen)
    arcs = graph.arcs.select(chosen)
    links = arcs.renumbered(graph.location)
    parent, paid = parents_in(links, instance.size)
    depths = graph.depth[arcs.head] - graph.depth[arcs.tail]
    span = np.zeros(instance.size)
    span[links.head] = graph.length[chosen] if has_lengths else depths
    if span.max() > 1 and (chains := whole_chains(instance)):
        top, end, _ = chains.arcs
        tree = paths_along(instance, parent, paid)
        if tree is None:
            return None
        chosen = (tree.parent[end] == top) & (span[end] == chains.length)
        tail, head, cost = chains.parts_of(chosen & (chains.length > 1))
        parent[head], paid[head] = tail, cost
    tree = trimmed(instance, parent, paid)
    if tree is None or instance.hub_costs is None:
        return tree
    # The arcs' costs include hub costs. To subtract those would lose a short link's
    # digits.
    if rehung := _from_nearest_hubs(instance, tree):
        return rehung
    if not instance.closure:
        return tree_of_arcs(instance, tree.parent, instance.links.no_longer_than(span))
    links = links_to_try(instance, Resources()).outgoing.arcs()
    return tree_of_arcs(instance, tree.parent, links)


@valid_under(closure="hubs hub_cost hop_limits prizes budget root_cost free_root")
def _from_nearest_hubs(instance: Instance, tree: Tree) -> Tree:
    """Return the tree with each node hung from the nearest hub above it."""
    label = np.where(tree.depth < 0, instance.k + 1, lowest_labels(instance, tree))
    return tree_of_labels(instance, label)


def rounded(lp: Subproblem) -> Tree | None:
    """Return a tree near the LP's solution on an exact graph, if one is found."""
    return tree_in(lp.state.instance, lp.graph, _chosen_arcs(lp))


def rounded_depths(lp: Subproblem) -> Tree:
    """Return a closure's tree with the LP's depths. The arcs need not be links."""
    instance, graph = lp.state.instance, lp.graph
    head = graph.arcs.head[_chosen_arcs(lp)]
    label = leaf_labels(instance)
    np.minimum.at(label, graph.location[head], graph.depth[head])
    return tree_of_labels(instance, label)
