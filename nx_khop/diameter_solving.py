"""One call for a bounded diameter, in which the first terminal serves as the root."""

from collections.abc import Hashable, Set

import networkx as nx
import numpy as np

from nx_khop.algorithms.diameters import METHODS, solve_centred
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.exceptions import TooLargeError
from nx_khop.model.arguments import check_graph, check_hop_limit, shown
from nx_khop.model.building import Origin, build_instance
from nx_khop.model.feasibility import unfeasible
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT
from nx_khop.model.nodes import Nodes, check_nodes, named
from nx_khop.model.options import Options
from nx_khop.model.record import Record
from nx_khop.model.resources import Resources
from nx_khop.model.solution import Solution, so_far, to_centred_graph
from nx_khop.model.weights import two_costs
from nx_khop.solving import warn_of_gap
from nx_khop.structure.centres import Centres, find_centres


def find_narrow_tree(
    G: nx.Graph, terminals: Nodes, diameter: int | None, options: Options
) -> nx.Graph:
    diameter = check_hop_limit(diameter, "diameter")
    options = options.checked(METHODS)
    with options.running() as run:
        instance, origin = _undirected_instance(G, terminals, options)
        most = (
            2 * instance.size if diameter is None else min(diameter, 2 * instance.size)
        )
        centres = _feasible_centres(instance, origin, most, run.resources)
        record = run.record(Record, instance, origin.scales.cost, passes=2)

        def build(solution: Solution) -> nx.Graph:
            return to_centred_graph(solution, instance, origin, diameter)

        run.keep(record, lambda: build(so_far(record, options.method)))
        T = build(solve_centred(record, most, centres, options.method))
    warn_of_gap(T, options, f"diameter={diameter}")
    return T


def _undirected_instance(
    G: nx.Graph, terminals: Nodes, options: Options
) -> tuple[Instance, Origin]:
    check_graph(G)
    undirected_only = (
        "not implemented for directed graphs or costs, since any node may send"
    )
    if G.is_directed():
        raise nx.NetworkXNotImplemented(
            f"{undirected_only}; use khop_steiner_tree with a root"
        )
    listed = check_nodes(G, terminals, "terminal")
    if not listed:
        raise ValueError("a tree needs at least one terminal")
    if isinstance(terminals, Set):  # whose order may change from run to run
        listed = list(filter(set(listed).__contains__, G))
    try:
        instance, origin = build_instance(G, listed, listed[:1], None, options)
    except nx.NetworkXUnfeasible as error:
        raise unfeasible(
            f"{named(error.terminals)} cannot be reached from terminal "
            f"{shown(listed[0])}, so no diameter works",
            error.terminals,
        ) from None
    if not instance.links.symmetric:
        raise nx.NetworkXNotImplemented(
            f"{undirected_only}: {two_costs(options.weight)}"
        )
    return instance, origin


def _feasible_centres(
    instance: Instance, origin: Origin, diameter: int, resources: Resources
) -> Centres | None:
    """Where links are edges, the centres. In a closure any node can be one."""
    terminals = np.r_[ROOT, instance.terminals]
    if instance.closure:
        star = min(len(instance.terminals), 2)
        if diameter < star:
            raise _too_narrow(diameter, str(star), origin.terminals[diameter + 1 :])
        return None
    graph = instance.links.outgoing
    centres = find_centres(graph, terminals, diameter, resources)
    if centres.works <= diameter:
        return centres
    if centres.least <= diameter:
        raise TooLargeError(
            f"the time was up before any tree of diameter {diameter} was found or "
            f"ruled out; raise time_limit, or take {centres.works}, which works"
        )
    least = str(centres.works)
    if centres.least < centres.works:
        least = f"between {centres.least} and {centres.works}"
    ends = centres.best if diameter % 2 else centres.best[:1]
    hops = fewest_arcs(graph, ends).distance
    far = {origin.nodes[v] for v in np.flatnonzero(hops > diameter // 2)}
    raise _too_narrow(diameter, least, [t for t in origin.terminals if t in far])


def _too_narrow(
    diameter: int, least: str, far: list[Hashable]
) -> nx.NetworkXUnfeasible:
    return unfeasible(
        f"no tree of diameter {diameter} joins the terminals: the best centre leaves "
        f"out {named(far)}; the least diameter that works is {least}",
        far,
    )
