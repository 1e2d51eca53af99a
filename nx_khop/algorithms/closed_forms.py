"""Instances whose optimum needs no search."""

from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.links import ROOT
from nx_khop.model.record import Record
from nx_khop.model.tree import as_links, fits, star_of, tree_of, tree_of_arcs


def settle_star(record: Record) -> bool:
    """With one hop, no terminal or no hub there is one tree, and no work to do."""
    instance = record.instance
    if instance.k > 1 and len(instance.terminals) and len(instance.hubs):
        return False
    tree = star_of(instance)
    record.settle(tree, tree.cost)
    return True


def settle_closed_form(record: Record) -> str | None:
    """Settle the instance if a rule applies, and return the rule's name."""
    instance = record.instance
    links = record.instance.links
    if settle_star(record):
        return "star"
    if len(instance.terminals) == 1:
        tree = tree_of_arcs(instance, shortest_paths(links.outgoing, ROOT).previous)
        tree = as_links(instance, tree)
        name = "shortest_path"
    elif instance.spanning and links.symmetric:
        tree = tree_of(instance, links.spanning_tree)
        name = "minimum_spanning_tree"
    else:
        return None
    if tree.fees or not fits(instance, tree):
        record.prove(tree.paid.sum())
        return None
    record.settle(tree, tree.cost)
    return name
