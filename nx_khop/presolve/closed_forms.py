"""Solve the instances whose optimum needs no search.

With one hop or no hub, the only tree is a star. With one terminal a shortest path, and
with all nodes a minimum spanning tree, is optimal without the limits, and so optimal if
it keeps them. In a graph that is a tree, only the customers are left to choose.
"""

from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.instance import Instance
from nx_khop.model.knapsack import is_exact
from nx_khop.model.labels import star_of
from nx_khop.model.links import ROOT
from nx_khop.model.state import SearchState
from nx_khop.model.tree import Tree, as_links, fits, tree_of, tree_of_arcs
from nx_khop.model.validity import valid_under


def _is_star(instance: Instance) -> bool:
    return not (instance.k > 1 and len(instance.terminals) and len(instance.hubs))


@valid_under(
    closure="hubs hub_cost hop_limits prizes length_limit root_cost",
    edges="hub_cost prizes",
)
def settle_star(state: SearchState) -> bool:
    """Solve an instance that has only the star, and return whether it is one."""
    if not _is_star(state.instance):
        return False
    state.update_incumbent(star_of(state.instance))
    state.update_bound(state.cost)
    return True


def only_tree(instance: Instance) -> Tree | None:
    """Return the tree of which each other is a part, or None if there is none."""
    if _is_star(instance):
        return star_of(instance)
    if instance.closure:
        return None
    tail, head, _ = instance.links.arcs
    parent = instance.breadth_first.previous
    is_tree = ((parent[head] == tail) | (parent[tail] == head)).all()
    return tree_of_arcs(instance, parent) if is_tree else None


@valid_under(closure="hubs hub_cost hop_limits", edges="hub_cost hop_limits")
def _settle_by_path_or_spanning_tree(state: SearchState) -> str | None:
    """Bound by a shortest path or a spanning tree. Return its name if it is optimal."""
    instance = state.instance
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
        state.update_bound(tree.paid.sum())
        return None
    state.settle(tree, tree.cost)
    return name


@valid_under(edges="hub_cost hop_limits prizes")
def _settle_by_subtree(state: SearchState) -> str | None:
    """Prune the only tree to its best part, and return the name of that method."""
    if state.instance.prizes is None or not state.update_incumbent(
        only_tree(state.instance)
    ):
        return None
    state.update_bound(state.cost)
    return "subtree"


def settle_closed_form(state: SearchState) -> str | None:
    """Settle the instance if a closed form applies, and return its name."""
    if settle_star(state):
        return "star"
    return _settle_by_subtree(state) or _settle_by_path_or_spanning_tree(state)


@valid_under(
    closure="hubs hub_cost hop_limits prizes budget",
    edges="hub_cost hop_limits prizes budget",
)
def settle_by_knapsack(state: SearchState) -> None:
    """Trim the only tree to the budget, which is optimal if the knapsack is exact."""
    instance = state.instance
    if tree := only_tree(instance):
        state.update_incumbent(tree)
        if is_exact(instance, tree):
            collected = max(instance.prize_sum - state.cost, 0)
            state.update_bound(state.cost - ROUNDING * collected)
