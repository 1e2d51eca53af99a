"""Instances whose optimum needs no search."""

from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.knapsack import is_exact
from nx_khop.model.labels import star_of
from nx_khop.model.links import ROOT
from nx_khop.model.record import Record
from nx_khop.model.shortcuts import shortcut
from nx_khop.model.tree import Tree, as_links, fits, tree_of, tree_of_arcs


def _is_star(instance: Instance) -> bool:
    return not (instance.k > 1 and len(instance.terminals) and len(instance.hubs))


@shortcut(
    closure="hubs hub_cost hop_limits prizes length_limit root_cost",
    edges="hub_cost prizes",
)
def settle_star(record: Record) -> bool:
    """With one hop, no terminal or no hub there is one tree, and no work to do."""
    if not _is_star(record.instance):
        return False
    record.offer(star_of(record.instance))
    record.prove(record.cost)
    return True


def only_tree(instance: Instance) -> Tree | None:
    """The tree of which each other is a part: a star, or the graph's own edges."""
    if _is_star(instance):
        return star_of(instance)
    if instance.closure:
        return None
    tail, head, _ = instance.links.arcs
    parent = instance.breadth_first.previous
    is_tree = ((parent[head] == tail) | (parent[tail] == head)).all()
    return tree_of_arcs(instance, parent) if is_tree else None


@shortcut(closure="hubs hub_cost hop_limits", edges="hub_cost hop_limits")
def _settle_by_plain_tree(record: Record) -> str | None:
    """A shortest path or a spanning tree is a bound, and the answer if allowed."""
    instance = record.instance
    links = instance.links
    if len(instance.terminals) == 1:
        tree = tree_of_arcs(instance, shortest_paths(links.outgoing, ROOT).previous)
        tree = as_links(instance, tree)
        name = "shortest_path"
    elif instance.spanning and links.symmetric:
        tree = tree_of(instance, links.spanning_tree)
        name = "minimum_spanning_tree"
    else:
        return None
    if tree.hub_costs or not fits(instance, tree):
        record.prove(tree.paid.sum())
        return None
    record.settle(tree, tree.cost)
    return name


@shortcut(edges="hub_cost hop_limits prizes")
def _settle_by_subtree(record: Record) -> str | None:
    if record.instance.prizes is None or not record.offer(only_tree(record.instance)):
        return None
    record.prove(record.cost)
    return "subtree"


def settle_closed_form(record: Record) -> str | None:
    """Settle the instance if a closed form applies, and return its name."""
    if settle_star(record):
        return "star"
    return _settle_by_subtree(record) or _settle_by_plain_tree(record)


@shortcut(
    closure="hubs hub_cost hop_limits prizes budget",
    edges="hub_cost hop_limits prizes budget",
)
def settle_by_knapsack(record: Record) -> None:
    """Pack the one tree of which each other is a part. That is often exact."""
    instance = record.instance
    if tree := only_tree(instance):
        record.offer(tree)
        if is_exact(instance, tree):
            collected = max(instance.prize_sum - record.cost, 0)
            record.prove(record.cost - ROUNDING * collected)
