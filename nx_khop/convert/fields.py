"""Decide which of a graph's attributes a new graph inherits.

Those that state a problem belong to one call. Those that report a run are ours only in
a result: any other graph may use the same names for its own purposes.
"""

import numbers
from typing import Any

import networkx as nx

from nx_khop.convert.arguments import tree_of_bags

_OF_EACH_RUN = {"closure", "cost", "costs", "method", "served_by", "violations"}
_OF_A_PROOF = {"lower_bound", "optimal"}
_OF_PRIZES = {"prize", "customers", "upper_bound", "optimal"}
_OF_ONE_MORE_HOP = {
    "certified",
    "strict_lower_bound",
    "delta",
    "net_size",
    "width",
    "inner_method",
}

_OF_THE_PROBLEM = {
    "terminals",
    "root",
    "roots",
    "k",
    "prizes",
    "budget",
    "diameter",
    "length_limit",
}


def fields_of_run(G: nx.Graph) -> set[str]:
    """Return the graph attributes that report a run, if G is a result."""
    fields = G.graph
    if not _is_result(G):
        return set()
    names = _OF_EACH_RUN | ({"center"} if "diameter" in fields else set())
    if fields["method"] in ("doubling", "highway"):
        names |= _OF_ONE_MORE_HOP
    else:
        names |= _OF_PRIZES if _has_collected(fields) else _OF_A_PROOF
    if {"tree", "treewidth"} & {fields["method"], str(fields.get("inner_method"))}:
        names.add("pruned_by_lp")
    return names & fields.keys()


def _is_result(G: nx.Graph) -> bool:
    fields = G.graph
    return (
        {"terminals", "cost"} <= fields.keys()
        and isinstance(fields.get("method"), str)
        and (not G or any("hops" in data for data in G.nodes.values()))
    )


def _has_collected(fields: dict[Any, Any]) -> bool:
    amounts = fields.get("prize"), fields.get("upper_bound", 0)
    return "customers" in fields and all(isinstance(x, numbers.Real) for x in amounts)


def inherited_fields(G: nx.Graph, *, same_problem: bool = False) -> dict[Any, Any]:
    """Return ``G.graph`` without the fields of a run, or of another problem."""
    dropped = fields_of_run(G)
    if not same_problem:
        dropped |= _OF_THE_PROBLEM
        if isinstance(tree_of_bags(G.graph.get("decomposition")), nx.Graph):
            dropped.add("decomposition")
    return {name: value for name, value in G.graph.items() if name not in dropped}
