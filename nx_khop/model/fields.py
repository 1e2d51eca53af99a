"""Which of a graph's own attributes a graph that we build from it may inherit."""

from typing import Any

import networkx as nx

# What a run found. The names that follow one are common enough to be the user's own,
# so they are taken for ours only in its company.
_OF_A_RUN = {
    "optimal": ("cost", "method", "closure", "center", "diameter"),
    "certified": ("cost", "method", "closure", "delta", "width"),
    "lower_bound": (),
    "upper_bound": ("prize", "budget", "customers"),
    "strict_lower_bound": (),
    "net_size": (),
    "inner_method": (),
    "pruned_by_lp": (),
}

# What states a problem on all the nodes of one graph, likewise.
_OF_A_PROBLEM = {
    "root": (),
    "roots": (),
    "terminals": (),
    "k": (),
    "decomposition": (),
    "prizes": ("budget",),
}


def inherited_fields(G: nx.Graph, *, same_problem: bool = False) -> dict[Any, Any]:
    """``G.graph`` without what describes a run or, unless it stays, the problem."""
    fields = _OF_A_RUN if same_problem else _OF_A_RUN | _OF_A_PROBLEM
    dropped = {
        name for field in fields.keys() & G.graph for name in (field, *fields[field])
    }
    return {name: value for name, value in G.graph.items() if name not in dropped}
