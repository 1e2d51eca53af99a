"""The one way from the user's graph to an instance."""

from collections.abc import Hashable, Set
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, join, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import fewest_arcs, shortest_paths
from nx_khop.convert.feasibility import Lengths, Reach, check_feasible
from nx_khop.convert.lengths import padded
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
    length: Weight  # None if it is the weight
    integral: bool  # whether each finite weight is of an integer type
    rules: list[Rule]
    nodes: list[Hashable]  # by the instance's numbers; the first root stands for all
    roots: list[Hashable]
    terminals: list[Hashable]  # as the user listed them, without repeats
    gateway: dict[int, Hashable]  # the root that each arc out of node 0 really leaves
    scales: Scales
    has_extra_root: bool  # whose children are the roots, from node 1 on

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
    length = _own_length(rules, weight, closure)
    network = read_network(G, weight, length)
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
    draft = _drafted(network, sources, wanted, rules)
    network, hops, longest, wanted = _within_reach(
        network, draft, sources, wanted, k, closure
    )
    is_extra = draft.parts_roots and len(sources) > 1
    others = np.flatnonzero((hops > 0) & (hops < np.inf))
    kept = np.r_[sources[0], sources[: is_extra * len(sources)], others]
    number = np.full(len(network.nodes), -1, np.int32)
    number[sources] = ROOT
    number[kept[1:]] = np.arange(1, len(kept))
    has_lengths = (longest[kept[1:]] < np.inf).any()
    if not has_lengths and length is not None:
        network = network._replace(own_length=None).without_needless_parallels()
    costs = np.r_[network.arcs.cost, draft.hub_costs]
    scales = scales_of(costs, draft.prizes, not draft.adds_prizes_to_costs)
    network, gateway = _renumbered(network, number, len(sources) > 1)
    nodes = [network.nodes[v] for v in kept.tolist()]
    limits = draft.limits[kept]
    prizes = draft.prizes[kept]
    ends = number[wanted]
    if is_extra:
        tops = number[sources]
        network = _below_extra_root(network, tops, closure)
        gateway = dict(enumerate(first_nodes, 1))
        k = None if k is None else k + 1
        limits += 1
        limits[tops] = 1 if closure else np.inf
        prizes[tops] = np.inf
        ends = np.r_[tops, ends]
    origin = Origin(
        G,
        weight,
        length,
        network.integral,
        rules,
        nodes=nodes,
        roots=first_nodes,
        terminals=listed,
        gateway=gateway,
        scales=scales,
        has_extra_root=is_extra,
    )
    arcs = network.arcs._replace(cost=network.arcs.cost / scales.cost)
    links = Links(arcs, len(kept), network.symmetric, closure, network.own_length)
    limits = np.minimum(limits, len(kept)).astype(np.int32)
    hub_costs = draft.hub_costs[kept] / scales.cost
    instance = ruled_instance(links, ends, k, limits, hub_costs)
    instance = instance.with_prizes(prizes / scales.prize)
    if has_lengths:
        scale = scales.cost if length is None else 1
        with np.errstate(over="ignore"):
            instance = replace(instance, length_limits=longest[kept] / scale)
    for rule in rules:
        instance = rule.constrain(instance, origin)
    return instance.with_limit(k), origin


def _drafted(network: Network, sources: Ints, wanted: Ints, rules: list[Rule]) -> Draft:
    """What the rules say of single nodes. A terminal's prize is infinite."""
    hub_costs, prizes = np.zeros((2, len(network.nodes)))
    limits, length_limits = np.full((2, len(network.nodes)), np.inf)
    roots = [network.nodes[v] for v in sources.tolist()]
    named = {*roots, *(network.nodes[v] for v in wanted.tolist())}
    draft = Draft(
        network.position, roots, named, hub_costs, limits, length_limits, prizes
    )
    for rule in rules:
        rule.shape(draft)
    hub_costs[sources] = 0
    prizes[wanted] = np.inf
    length_limits[sources] = length_limits.max()
    return draft


def _within_reach(
    network: Network,
    draft: Draft,
    sources: Ints,
    wanted: Ints,
    k: int | None,
    closure: bool,
) -> tuple[Network, Floats, Floats, Ints]:
    """Raise if a terminal is not, and settle the draft's hubs.

    Return the arcs that the rules leave, the fewest hops and the greatest length to
    each node, and the terminals and customers that a tree can hold.
    """
    hub_costs, limits, prize = draft.hub_costs, draft.limits, draft.prizes
    length_limits = draft.length_limits
    listed = [network.nodes[v] for v in wanted.tolist()]
    is_wanted = (prize > 0) | (limits < np.inf)
    connected = _hops(network, sources)[wanted] < np.inf
    if blocked := not closure and bool(np.isinf(hub_costs).any()):
        network = _through_hubs(network, hub_costs < np.inf, is_wanted)
        hub_costs[hub_costs == np.inf] = 0
    longest = padded(length_limits, network.lengths.cost)
    while True:
        hops = _hops(network, sources)
        distance = _distances(network, sources, longest)
        # A customer beyond its own limit cannot even relay, so others may be too.
        late = (limits < hops) | ((longest < distance) & (longest < longest.max()))
        if closure or not (late := late & (hops < np.inf) & (prize < np.inf)).any():
            break
        network = _without(network, late)
        blocked = True
    least = np.where(closure & (hops < np.inf), np.minimum(hops, 1), hops)
    too_long = distance > longest
    lengths = Lengths(distance[wanted], length_limits[wanted], too_long[wanted])
    reach = Reach(listed, connected, least[wanted], limits[wanted], blocked, lengths)
    check_feasible(reach, k)
    hub_costs[least > limits] = np.inf
    most = np.minimum(limits, len(limits) if k is None else min(k, len(limits)))
    wanted = np.flatnonzero(is_wanted & (least > 0) & (least <= most) & ~too_long)
    return network, hops, longest, wanted


def _below_extra_root(network: Network, roots: Ints, closure: bool) -> Network:
    """Node 0 gets a free arc to each. Only a route may pass a root."""
    if not closure:
        network = network.select(~np.isin(network.arcs.head, roots))
    free = Arcs(np.zeros_like(roots), roots, np.zeros(len(roots)))
    own = network.own_length
    return network._replace(
        arcs=join(network.arcs, free),
        symmetric=False,
        own_length=None if own is None else np.r_[own, free.cost],
    )


def _own_length(rules: list[Rule], weight: Weight, closure: bool) -> Weight:
    length = next((rule.length for rule in rules if rule.length is not None), None)
    if length is None or (isinstance(length, Hashable) and length == weight):
        return None
    if closure:
        raise nx.NetworkXError(
            "with closure=True a link is a cheapest path, so its length is its cost; "
            "pass closure=False to give the edges a length of their own"
        )
    return length


def _renumbered(
    network: Network, number: Ints, merges: bool
) -> tuple[Network, dict[int, Hashable]]:
    """Also return the root that each arc out of node 0 really leaves."""
    tail, head, cost = network.arcs
    first = np.flatnonzero(number[tail] == ROOT)
    first = first[np.argsort(-cost[first], kind="stable")]
    gateway = {int(number[head[a]]): network.nodes[tail[a]] for a in first}
    tail, head = number[tail], number[head]
    network = network._replace(arcs=Arcs(tail, head, cost))
    network = network.select((tail >= 0) & (tail != head))
    return network.without_needless_parallels() if merges else network, gateway


def _distances(network: Network, sources: Ints, limits: Floats) -> Floats:
    """The least length to each node, or 0 if no limit asks for it."""
    if limits.min() == np.inf:
        return np.zeros(len(limits))
    return shortest_paths(rows(network.lengths, len(limits)), sources).distance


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
    symmetric = network.symmetric and bool(is_hub[is_terminal].all())
    return network.select(is_hub[tail] & entered[head])._replace(symmetric=symmetric)


def _without(network: Network, gone: Flags) -> Network:
    tail, head, _ = network.arcs
    return network.select(~gone[tail] & ~gone[head])
