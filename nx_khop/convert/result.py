"""Build the user's graph from a method's solution, and verify it.

The tree is mapped back to a plan, which `plans` prices from the user's own graph and
checks against each rule. A method that has gone wrong therefore raises an error, and
never returns a tree that breaks a rule or a bound above its cost.
"""

import math
from collections.abc import Hashable

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Ints, without_garbage_collection
from nx_khop.arrays.indexing import stable_order
from nx_khop.convert.feasibility import no_tree
from nx_khop.convert.links import edge_link, traced_links
from nx_khop.convert.plans import Plan, graph_of_plan, violations_of
from nx_khop.convert.rule import Link, Origin
from nx_khop.convert.sites import as_forest
from nx_khop.exceptions import check
from nx_khop.model.cost_unit import DOWN, EXACT_INTEGERS, SAME_SUM
from nx_khop.model.dominance import deepest
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.objectives import OPTIMAL_GAP
from nx_khop.model.state import Solution
from nx_khop.model.tree import UNUSED, Tree, paths_along, tree_of


def to_graph(solution: Solution, instance: Instance, origin: Origin) -> nx.Graph:
    """Return the result with its cost and the lower bound."""
    T = graph_of(solution, instance, origin)
    cost = T.graph["cost"]
    bound = solution.lower_bound * origin.scales.cost
    check(bound <= cost * (1 + OPTIMAL_GAP), "the bound is too high")
    bound = min(cost, reported_bound(bound, origin.whole_costs))
    T.graph.update(lower_bound=bound, optimal=cost - bound <= OPTIMAL_GAP * cost)
    return T


@without_garbage_collection()
def graph_of(solution: Solution, instance: Instance, origin: Origin) -> nx.Graph:
    """Return the result without a bound, after checking its cost and the rules."""
    if not solution.is_feasible:
        raise _no_tree(solution, instance, origin)
    plan = _plan_of(solution.tree, instance, origin)
    T = graph_of_plan(plan, origin, solution.method)
    if solution.method in ("tree", "treewidth"):
        T.graph["pruned_by_lp"] = solution.pruned_by_lp
    broken = next(violations_of(T, origin), None)
    check(not broken, f"the tree breaks {broken}")
    spent = solution.tree.spent * origin.scales.cost
    check(T.graph["cost"] <= spent * (1 + OPTIMAL_GAP), "the tree's cost is wrong")
    return T


def _no_tree(solution: Solution, instance: Instance, origin: Origin) -> Exception:
    """Return the error for a search without a tree, naming the clashing limits."""
    limits = ["k"] * (instance.k < deepest(instance))
    others = {"hub_cost", "prizes", "budget", "root_cost", "free_root"}
    others |= {"hop_limits"} - {rule.name for rule in origin.rules}
    limits += [rule for rule in instance.rules if rule not in others]
    limits += ["a single root"] * instance.has_free_root
    bound = solution.lower_bound
    if bound < math.inf:
        bound = bound * origin.scales.cost if instance.total_prize is None else 0
        bound = reported_bound(bound, origin.whole_costs)
    return no_tree(limits, bound, origin.terminals)


def reported_bound(bound: float, integral: bool) -> int | float:
    """Return a bound as the user sees it: rounded up if every cost is an integer."""
    if not integral:
        return float(bound)
    if bound < EXACT_INTEGERS and float(bound).is_integer():
        return int(bound)
    return math.ceil(bound * DOWN)


def _plan_of(tree: Tree, instance: Instance, origin: Origin) -> Plan:
    """Return a tree in the user's nodes, without any node of our own."""
    links = tree.links()
    if instance.closure and len(origin.roots) > 1 and not origin.has_extra_root:
        # A route through node 0 would jump between the merged roots, so it starts
        # there.
        from_root = instance.links.from_root[links.head]
        links.tail[from_root <= links.cost * (1 + SAME_SUM)] = ROOT
    tree = tree_of(instance, links)
    roots = origin.roots
    if origin.has_extra_root:
        tree = as_forest(tree, instance, origin)
        opened = set(origin.nodes_of(tree.depth == 1))
        roots = list(filter(opened.__contains__, roots))
    if origin.is_sink.any():
        tree = _without_twins(tree, instance, origin)
    heads = np.flatnonzero((tree.depth > origin.has_extra_root) & ~origin.is_sink)
    heads = heads[stable_order(tree.depth[heads])]
    return Plan(roots, _links_into(heads, tree, origin))


def _without_twins(tree: Tree, instance: Instance, origin: Origin) -> Tree:
    """Return the tree in which each node has taken over the sinks of its twin."""
    own = np.arange(instance.size)
    first: dict[Hashable, int] = {}
    for v in np.flatnonzero(tree.is_linked & ~origin.is_sink).tolist():
        own[v] = first.setdefault(origin.nodes[v], v)
    stays = tree.is_linked & (own == np.arange(instance.size))
    parent = np.where(stays, own[tree.parent], UNUSED)
    return paths_along(instance, parent, tree.paid) or tree


def _links_into(heads: Ints, tree: Tree, origin: Origin) -> list[Link]:
    """Return the links into some nodes. A tail of None stands for the merged roots."""
    nodes = [None, *origin.nodes[1:]]
    ends = [(nodes[tree.parent[v]], nodes[v]) for v in heads.tolist()]
    paid = tree.paid[heads] * origin.scales.cost
    if origin.closure:
        found = traced_links(origin, ends, paid)
    else:
        G, roots = origin.G, set(origin.roots)
        before = G.pred if G.is_directed() else G.adj
        found = [
            edge_link(
                origin,
                filter(roots.__contains__, before[v]) if u is None else [u],
                v,
                most=most,
            )
            for (u, v), most in zip(ends, paid.tolist())
        ]
    links = [
        own for (_, v), new in zip(ends, found) if (own := origin.built.get(v, new))
    ]
    check(len(links) == len(ends), "a link is not in the graph at its stated cost")
    return links
