"""The one way from the user's graph to an instance."""

from collections.abc import Hashable, Set
from dataclasses import dataclass

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, cheapest_parallel, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.convert.feasibility import Reach, check_feasible
from nx_khop.convert.nodes import Nodes, check_nodes
from nx_khop.convert.routes import route_fields
from nx_khop.convert.rule import Draft, Rule
from nx_khop.convert.scales import Scales, scales_of
from nx_khop.convert.weights import Network, Weight, read_network
from nx_khop.exceptions import warn
from nx_khop.model.instance import Instance, ruled_instance
from nx_khop.model.links import ROOT, Links


@dataclass(frozen=True)
class Origin:
    """What ties an instance to the user's graph."""

    G: nx.Graph
    weight: Weight
    integral: bool  # whether each finite weight is of an integer type
    rules: list[Rule]
    nodes: list[Hashable]  # by the instance's numbers; the first root stands for all
    roots: list[Hashable]
    terminals: list[Hashable]  # as the user listed them, without repeats
    gateway: dict[int, Hashable]  # the root that each arc out of node 0 really leaves
    scales: Scales

    @property
    def whole_costs(self) -> bool:
        """Whether the cost of each tree is of an integer type."""
        return self.integral and all(rule.integral for rule in self.rules)


def build_instance(
    G: nx.Graph,
    terminals: Nodes,
    roots: Nodes,
    k: int | None,
    weight: Weight,
    closure: bool,
    rules: list[Rule],
) -> tuple[Instance, Origin]:
    """Check the input, merge the roots into one, and drop what they do not reach."""
    network = read_network(G, weight)
    if closure and weight in route_fields(G):
        warn(
            f"a link's {weight!r} is its route, which would overwrite its "
            "cost; the cost is in the attribute 'weight' instead"
        )
    sources = _positions(network, check_nodes(G, roots, "root"), isinstance(roots, Set))
    if not len(sources):
        raise ValueError("roots must hold at least one node")
    listed = check_nodes(G, terminals, "terminal")
    wanted = _positions(network, listed, isinstance(terminals, Set))
    listed = [network.nodes[v] for v in wanted.tolist()]
    first_nodes = [network.nodes[v] for v in sources.tolist()]
    hub_costs, prize = np.zeros((2, len(network.nodes)))
    limits = np.full(len(network.nodes), np.inf)
    draft = Draft(network.position, {*listed, *first_nodes}, hub_costs, limits, prize)
    for rule in rules:
        rule.shape(draft)
    hub_costs[sources] = 0
    prize[wanted] = np.inf
    is_wanted = (prize > 0) | (limits < np.inf)

    hops = _hops(network, sources)
    connected = hops[wanted] < np.inf
    if blocked := not closure and bool(np.isinf(hub_costs).any()):
        network = _through_hubs(network, hub_costs < np.inf, is_wanted)
        hub_costs[hub_costs == np.inf] = 0
        hops = _hops(network, sources)
    # A customer beyond its own limit cannot even relay, which may put others beyond.
    while (
        not closure
        and (late := (limits < hops) & (hops < np.inf) & (prize < np.inf)).any()
    ):
        network = _without(network, late)
        hops = _hops(network, sources)
        blocked = True
    least = np.where(closure & (hops < np.inf), np.minimum(hops, 1), hops)
    check_feasible(Reach(listed, connected, least[wanted], limits[wanted], blocked), k)
    hub_costs[least > limits] = np.inf
    most = np.minimum(limits, len(limits) if k is None else min(k, len(limits)))
    wanted = np.flatnonzero(is_wanted & (least > 0) & (least <= most))

    kept = np.r_[sources[0], np.flatnonzero((hops > 0) & (hops < np.inf))]
    number = np.full(len(network.nodes), -1, np.int32)
    number[kept] = np.arange(len(kept))
    number[sources] = ROOT
    tail, head, cost = network.arcs
    scales = scales_of(np.r_[cost, hub_costs], prize, not draft.adds_prizes_to_costs)
    arcs = Arcs(number[tail], number[head], cost / scales.cost)
    stay = np.flatnonzero((arcs.tail >= 0) & (arcs.tail != arcs.head))
    if len(sources) > 1:
        stay = stay[cheapest_parallel(arcs.select(stay), len(kept))[0]]
    first = stay[arcs.tail[stay] == ROOT]
    origin = Origin(
        G,
        weight,
        network.integral,
        rules,
        nodes=[network.nodes[v] for v in kept.tolist()],
        roots=first_nodes,
        terminals=listed,
        gateway={int(arcs.head[a]): network.nodes[tail[a]] for a in first},
        scales=scales,
    )
    links = Links(arcs.select(stay), len(kept), network.symmetric, closure)
    limits = np.minimum(limits[kept], len(kept)).astype(np.int32)
    hub_costs = hub_costs[kept] / scales.cost
    instance = ruled_instance(links, number[wanted], k, limits, hub_costs)
    instance = instance.with_prizes(prize[kept] / scales.prize)
    for rule in rules:
        instance = rule.constrain(instance, origin)
    return instance.with_limit(k), origin


def _positions(network: Network, nodes: list[Hashable], unordered: bool) -> Ints:
    """A set's order may change from run to run, so it gives way to the graph's."""
    positions = np.array([network.position[v] for v in nodes], np.int32)
    return np.sort(positions) if unordered else positions


def _hops(network: Network, sources: Ints) -> Floats:
    return fewest_arcs(rows(network.arcs, len(network.nodes)), sources).distance


def _through_hubs(network: Network, is_hub: Flags, is_terminal: Flags) -> Network:
    """Where links are edges, only a hub has arcs out, and a terminal needs arcs in."""
    tail, head, _ = network.arcs
    entered = is_hub | is_terminal
    return network._replace(
        arcs=network.arcs.select(is_hub[tail] & entered[head]),
        symmetric=network.symmetric and bool(is_hub[is_terminal].all()),
    )


def _without(network: Network, gone: Flags) -> Network:
    tail, head, _ = network.arcs
    return network._replace(arcs=network.arcs.select(~gone[tail] & ~gone[head]))
