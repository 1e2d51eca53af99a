"""One call, from arguments to result: graph -> instance -> method -> graph."""

from collections.abc import Hashable
from typing import NamedTuple

import networkx as nx

from nx_khop.algorithms.selection import METHODS, solve
from nx_khop.exceptions import OptimalityWarning, warn
from nx_khop.model.arguments import check_hop_limit
from nx_khop.model.building import Origin, build_instance
from nx_khop.model.instance import Instance
from nx_khop.model.nodes import Nodes
from nx_khop.model.options import Options
from nx_khop.model.record import Record
from nx_khop.model.solution import Solution, so_far, to_graph
from nx_khop.structure.decomposition import Decomposition, instance_decomposition


class Job(NamedTuple):
    """One run. It holds no object of the user's, so any worker can take it."""

    instance: Instance
    decomposition: Decomposition | None
    options: Options  # checked and portable
    scale: float  # of the instance's costs

    def solve(self, record: Record) -> Solution:
        return solve(record, self.options.method, self.decomposition)


def prepare(
    G: nx.Graph, terminals: Nodes, roots: Nodes, k: int | None, options: Options
) -> tuple[Job, Origin]:
    """Read the graph. The hop limit and the options are checked already."""
    instance, origin = build_instance(G, terminals, roots, k, options)
    decomposition = None
    if options.decomposition is not None:
        decomposition = instance_decomposition(options.decomposition, instance, origin)
    return Job(instance, decomposition, options.portable(), origin.scales.cost), origin


def find_forest(
    G: nx.Graph,
    terminals: Nodes,
    roots: Nodes,
    k: int | None,
    options: Options,
    is_forest: bool = True,
) -> nx.Graph:
    k = check_hop_limit(k)
    options = options.checked(METHODS)
    with options.running() as run:
        job, origin = prepare(G, terminals, roots, k, options)
        record = run.record(Record, job.instance, job.scale)

        def build(solution: Solution) -> nx.Graph:
            return to_graph(solution, job.instance, origin, k, is_forest)

        run.keep(record, lambda: build(so_far(record, options.method)))
        F = build(job.solve(record))
    warn_of_gap(F, options, f"k={k}")
    return F


def find_tree(
    G: nx.Graph, terminals: Nodes, root: Hashable, k: int | None, options: Options
) -> nx.Graph:
    return find_forest(G, terminals, [root], k, options, is_forest=False)


def warn_of_gap(
    T: nx.Graph,
    options: Options,
    limit: str,
    prizes: float | None = None,
    budgeted: bool = False,
) -> None:
    """Warn if a result falls short of the gap, a share of its cost or of all prizes."""
    if options.method == "heuristic" or T.graph["optimal"]:
        return
    cost = T.graph["cost"]
    if prizes is None:
        bound = T.graph["lower_bound"]
        gap, whole = cost - bound, cost
        state = f"its cost is {cost:.10g} and the lower bound {bound:.10g}"
    else:
        bound = T.graph["upper_bound"]
        name, paid = ("prize", 0) if budgeted else ("prize less cost", cost)
        value = T.graph["prize"] - paid
        gap, whole = bound - value, prizes or cost
        state = f"its {name} is {value:.10g} and the upper bound {bound:.10g}"
    if gap > options.gap * whole:
        warn(
            f"the tree for {limit} is not proven optimal within the "
            f"time and memory limits: {state}, a gap of {gap / whole:.3%}"
            + " of all prizes"
            * bool(prizes),
            OptimalityWarning,
        )
