"""Problems without a hop limit, beside the classes that SteinerPy has for them."""

import logging
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import steinerpy
from instances import Case, groups_around
from peer_models import Answer
from report import shown, write_table
from timing import Problem, Solver, check_agreement, run_apart, run_here

import nx_khop

SECONDS = 30

logging.disable(logging.INFO)  # SteinerPy logs each round of cuts


def with_terminals(G: nx.Graph, terminals: list[int]) -> Problem:
    return G, terminals


def with_groups(G: nx.Graph, terminals: list[int]) -> Problem:
    """Each terminal but the root gives way to a group."""
    return G, groups_around(G, terminals[1:])


def with_node_costs(G: nx.Graph, terminals: list[int]) -> Problem:
    """A node costs up to twice as much as the mean edge.

    Terminals are free, since SteinerPy charges twice for one that the tree passes.
    """
    most = 2 * G.size("weight") / G.size()
    costs = np.random.default_rng(len(G)).uniform(0, most, len(G))
    costs[terminals] = 0
    return G, terminals, dict(enumerate(costs.tolist()))


def with_scores(G: nx.Graph, terminals: list[int]) -> Problem:
    """Edges are free. A terminal scores up to 5, and any other node down to -2."""
    rng = np.random.default_rng(len(G))
    scores = rng.uniform(-2, 0, len(G))
    scores[terminals] = rng.uniform(0, 5, len(terminals))
    nx.set_edge_attributes(G, 0, "weight")
    return G, dict(enumerate(scores.tolist()))


def _ours(function: Callable[..., Any], *problem: Any, **options: Any) -> Answer:
    T = function(*problem, None, closure=False, **options)
    return T.graph["cost"] - T.graph.get("prize", 0), T.graph["optimal"]


def our_tree(G: nx.Graph, terminals: list[int], limit: float) -> Answer:
    return _ours(nx_khop.khop_steiner_tree, G, terminals, 0, time_limit=limit)


def our_groups(G: nx.Graph, groups: list[list[int]], limit: float) -> Answer:
    return _ours(nx_khop.khop_steiner_tree, G, [], 0, groups=groups, time_limit=limit)


def our_node_costs(
    G: nx.Graph, terminals: list[int], costs: dict[int, float], limit: float
) -> Answer:
    prizes = {v: -cost for v, cost in costs.items()}
    options = {"terminals": terminals, "time_limit": limit}
    return _ours(nx_khop.khop_prize_tree, G, prizes, 0, **options)


def our_subgraph(G: nx.Graph, scores: dict[int, float], limit: float) -> Answer:
    return _ours(nx_khop.khop_prize_tree, G, scores, None, time_limit=limit)


def _theirs(problem: Any, limit: float, sign: int = 1) -> Answer:
    try:
        solution = problem.get_solution(limit)
    except RuntimeError as error:
        if "stopped before" not in str(error):
            raise
        return math.inf, False  # the time ran out without a tree
    return sign * solution.objective, solution.gap <= 1e-6


def their_tree(
    G: nx.Graph, terminals: list[int], limit: float, **options: Any
) -> Answer:
    return _theirs(steinerpy.SteinerProblem(G, [terminals], **options), limit)


def their_groups(
    G: nx.Graph, groups: list[list[int]], limit: float, **options: Any
) -> Answer:
    """Its undirected class lets a tree jump between the nodes of a group for free."""
    D = G.to_directed()
    return _theirs(
        steinerpy.DirectedGroupSteinerProblem(D, groups, 0, **options), limit
    )


def their_node_costs(
    G: nx.Graph, terminals: list[int], costs: dict[int, float], limit: float
) -> Answer:
    return _theirs(steinerpy.NodeWeightedSteinerProblem(G, [terminals], costs), limit)


def their_subgraph(
    G: nx.Graph, scores: dict[int, float], limit: float, **options: Any
) -> Answer:
    """Without `pc_transform`, it does not count the negative scores."""
    problem = steinerpy.MaxWeightConnectedSubgraph(
        G, scores, pc_transform=True, **options
    )
    return _theirs(problem, limit, sign=-1)


class Kind(NamedTuple):
    name: str
    state: Callable[[nx.Graph, list[int]], Problem]
    ours: Solver
    theirs: list[Solver]  # of which the quickest counts
    graphs: list[tuple[str, int]]  # every so many nodes are terminals


KINDS = [
    Kind(
        "Steiner tree",
        with_terminals,
        our_tree,
        [their_tree, partial(their_tree, dual_ascent=True, da_reduce=True)],
        [
            ("sndlib/germany50", 5),
            ("delaunay 1000", 10),
            ("backbone/world", 10),
            ("sparse 10000", 4),
        ],
    ),
    Kind(
        "group Steiner tree",
        with_groups,
        our_groups,
        [their_groups, partial(their_groups, dual_ascent=True)],
        [("sndlib/germany50", 5), ("grid 15", 10), ("backbone/europe", 20)],
    ),
    Kind(
        "node-weighted Steiner tree",
        with_node_costs,
        our_node_costs,
        [their_node_costs],
        [("sndlib/germany50", 5), ("grid 15", 10), ("backbone/europe", 20)],
    ),
    Kind(
        "maximum-weight connected subgraph",
        with_scores,
        our_subgraph,
        [their_subgraph, partial(their_subgraph, pc_reduce=True)],
        [("sndlib/germany50", 5), ("sparse 500", 10), ("sparse 5000", 10)],
    ),
]


def compare(kind: Kind, graph: str, every: int) -> dict[str, object]:
    G, terminals = Case(graph, None, every=every).load()
    trial = kind.state(*Case("sndlib/geant", None, every=2).load())
    problem = kind.state(G, terminals)
    ours = run_here(kind.ours, problem, SECONDS)
    others = [run_apart(solve, trial, problem, SECONDS) for solve in kind.theirs]
    check_agreement(f"{kind.name}, {graph}", [ours, *others])
    theirs = min(others, key=lambda outcome: outcome.seconds)
    ratio = f"{'' if theirs.is_proven else '> '}{theirs.seconds / ours.seconds:.1f}"
    return {
        "problem": kind.name,
        "graph": graph,
        "nodes": f"{len(G):,}",
        "terminals": f"{len(terminals):,}",
        "nx-khop": ours,
        "SteinerPy": theirs,
        "speed-up": ratio if ours.is_proven else "",
    }


if __name__ == "__main__":
    nx_khop.precompile()
    rows = [shown(compare(kind, *graph)) for kind in KINDS for graph in kind.graphs]
    write_table("unlimited", rows)
