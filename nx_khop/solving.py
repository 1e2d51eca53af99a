"""One call, from arguments to result: graph -> instance -> method -> graph."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import networkx as nx

from nx_khop.algorithms.selection import METHODS, solve
from nx_khop.exceptions import OptimalityWarning, warn
from nx_khop.model import arguments
from nx_khop.model.budget import DEFAULT_MEMORY_LIMIT
from nx_khop.model.instance import build_instance
from nx_khop.model.record import Record, progress_bar
from nx_khop.model.solution import to_graph
from nx_khop.model.weights import Weight
from nx_khop.structure.decomposition import instance_decomposition


class Options(NamedTuple):
    """The optional arguments of the tree functions, in their order, not yet checked."""

    method: str = "auto"
    weight: Weight = "weight"
    closure: bool = True
    time_limit: float | None = 60.0
    gap: float = 0.0
    seed: Any = 0
    decomposition: Any = None
    progress: bool = False
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT


def solve_forest(
    G: nx.Graph,
    terminals: Iterable[Hashable],
    roots: Iterable[Hashable],
    k: int | None,
    options: Options,
) -> nx.Graph:
    """The result for several roots. Warning of a gap is left to the caller."""
    budget = arguments.start_budget(options.time_limit, options.memory_limit)
    k = arguments.check_hop_limit(k)
    method = arguments.check_choice(options.method, "method", METHODS)
    closure = arguments.check_flag(options.closure, "closure")
    gap = arguments.check_number(options.gap, "gap", most=1)
    rng = arguments.make_generator(options.seed)
    instance, origin = build_instance(
        G, terminals, roots, k, weight=options.weight, closure=closure
    )
    decomposition = None
    if options.decomposition is not None:
        decomposition = instance_decomposition(options.decomposition, instance, origin)
    with progress_bar(options.progress) as bar:
        solution = solve(Record(instance, budget, rng, gap, bar), method, decomposition)
    F = to_graph(solution, instance, origin)
    F.graph.pop("root", None)
    F.graph.update(roots=origin.roots, k=k)
    return F


def solve_tree(
    G: nx.Graph,
    terminals: Iterable[Hashable],
    root: Hashable,
    k: int | None,
    options: Options,
) -> nx.Graph:
    T = solve_forest(G, terminals, [root], k, options)
    (T.graph["root"],) = T.graph.pop("roots")
    return T


def warned_of_gap(T: nx.Graph, options: Options) -> nx.Graph:
    """Pass a result on, with a warning if it falls short of the gap asked for."""
    cost, bound = T.graph["cost"], T.graph["lower_bound"]
    promised = options.method != "heuristic"
    if promised and not T.graph["optimal"] and cost - bound > options.gap * cost:
        warn(
            f"the tree for k={T.graph['k']} is not proven optimal within the time "
            f"and memory limits: its cost is {cost:.10g} and the lower bound "
            f"{bound:.10g}, a gap of {1 - bound / cost:.3%}",
            OptimalityWarning,
        )
    return T
