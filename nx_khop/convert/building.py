"""Build an instance from the user's graph and rules.

The edges are read into arrays, and each rule writes what it says of single nodes into a
draft. Terminals out of reach are refused. The nodes that a tree can hold are then
numbered, with the roots merged into node 0 or hung from an extra root, and the rules
add their constraints.
"""

from collections.abc import Hashable, Set
from dataclasses import replace

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import fewest_arcs, shortest_paths
from nx_khop.convert.feasibility import Lengths, Reach, check_feasible
from nx_khop.convert.lengths import padded
from nx_khop.convert.nodes import Nodes, check_nodes
from nx_khop.convert.routes import route_fields
from nx_khop.convert.rule import Draft, Origin, Rule
from nx_khop.convert.scales import scales_of
from nx_khop.convert.sites import below_extra_root, own_numbers, with_split_sites
from nx_khop.convert.weights import Network, Weight, read_network
from nx_khop.model.dominance import with_limit
from nx_khop.model.instance import Instance, ruled_instance
from nx_khop.model.links import ROOT, Links


def build_instance(
    G: nx.Graph,
    terminals: Nodes,
    roots: Nodes,
    k: int | None,
    weight: Weight,
    closure: bool,
    rules: list[Rule],
) -> tuple[Instance, Origin]:
    """Return the instance, and what ties it to the user's graph."""
    length = _own_length(rules, weight, closure)
    network = read_network(G, weight, length)
    if closure and weight in route_fields(G):
        raise ValueError(
            f"weight={weight!r} cannot be used with closure=True, where a link's "
            f"{weight!r} is its route; rename the attribute, or pass a function"
        )
    sources = _positions(network, check_nodes(G, roots, "root"), isinstance(roots, Set))
    if not len(sources):
        raise ValueError("roots must hold at least one node")
    listed = check_nodes(G, terminals, "terminal")
    wanted = _positions(network, listed, isinstance(terminals, Set))
    listed = [network.nodes[v] for v in wanted.tolist()]

    # Roots are merged into one node, unless the solver chooses among them or a rule
    # must tell them apart. They then hang from an extra root, which adds one hop.
    draft, sure = _drafted(network, sources, wanted, k, rules)
    is_extra = len(sure) < len(sources) or (draft.parts_roots and len(sources) > 1)
    sites = sources[draft.root_costs[sources] < np.inf]
    network, sources = with_split_sites(network, draft, sites, closure)
    top = sources[:1]
    if is_extra:
        top = np.r_[len(network.nodes), sources]
        network = network._replace(nodes=[*network.nodes, None])
        draft.add_roots(np.zeros(1))

    # Number the nodes that the roots reach, with the top as node 0.
    network, hops, longest, wanted = _within_reach(
        network, draft, sources, wanted, k, closure
    )
    kept = np.r_[top, np.flatnonzero((hops > 0) & (hops < np.inf))]
    number = np.full(len(network.nodes), -1, np.int32)
    number[sources] = ROOT
    number[kept] = np.arange(len(kept))
    has_lengths = (longest[kept[1:]] < np.inf).any()
    if not has_lengths and length is not None:
        network = network._replace(own_length=None).without_needless_parallels()
    costs = np.r_[network.arcs.cost, draft.hub_costs, draft.root_costs]
    scales = scales_of(costs, draft.prizes, not draft.adds_prizes_to_costs)
    network, gateway = _renumbered(network, number, len(sources) > len(top))
    if is_extra:
        network = below_extra_root(network, number[sources], draft.root_costs[sources])
        k = None if k is None else k + 1

    # Keep the way back to the user's graph, and build the instance.
    origin = Origin(
        G,
        weight,
        length,
        network.integral,
        rules,
        nodes=[network.nodes[v] for v in kept.tolist()],
        roots=[network.nodes[v] for v in sites.tolist()],
        terminals=listed,
        gateway=gateway,
        scales=scales,
        has_extra_root=is_extra,
        sure_roots=number[sure],
        itself=own_numbers(len(kept), number[sources], number[sites]),
    )
    arcs = network.arcs._replace(cost=network.arcs.cost / scales.cost)
    links = Links(
        arcs, len(kept), network.symmetric, closure, network.own_length, is_extra
    )
    if is_extra and has_lengths and not closure:
        links = links.as_edges(with_lengths=True)
    limits = np.minimum(draft.limits[kept] + is_extra, len(kept)).astype(np.int32)
    ends = np.setdiff1d(number[wanted], ROOT).astype(np.int32)
    hub_costs = draft.hub_costs[kept] / scales.cost
    instance = ruled_instance(links, ends, k, limits, hub_costs)
    instance = replace(instance, centres=int(draft.has_free_root))
    instance = instance.with_prizes(draft.prizes[kept] / scales.prize)
    if has_lengths:
        scale = scales.cost if length is None else 1
        with np.errstate(over="ignore"):
            instance = replace(instance, length_limits=longest[kept] / scale)
    for rule in rules:
        instance = rule.constrain(instance, origin)
    return with_limit(instance, k), origin


def _drafted(
    network: Network, sources: Ints, wanted: Ints, k: int | None, rules: list[Rule]
) -> tuple[Draft, Ints]:
    """Return what the rules say of single nodes, and the roots that are surely open.

    The prizes of those roots are infinite, as those of the terminals are.
    """
    hub_costs, prizes, root_costs = np.zeros((3, len(network.nodes)))
    limits, length_limits = np.full((2, len(network.nodes)), np.inf)
    roots = [network.nodes[v] for v in sources.tolist()]
    named = {*roots, *(network.nodes[v] for v in wanted.tolist())}
    draft = Draft(
        network.position,
        roots,
        named,
        hub_costs,
        limits,
        length_limits,
        prizes,
        root_costs,
    )
    for rule in rules:
        rule.shape(draft)
    sure = sources[(root_costs[sources] == 0) & (not draft.has_free_root)]
    is_never_below = (limits[sources] == 0) | (k == 0)
    # A root pays no hub cost, and an infinite prize makes a node compulsory.
    hub_costs[np.r_[sure, sources[is_never_below]]] = 0
    prizes[wanted] = prizes[sure] = np.inf
    length_limits[sure] = length_limits.max()
    return draft, sure


def _within_reach(
    network: Network,
    draft: Draft,
    sources: Ints,
    wanted: Ints,
    k: int | None,
    closure: bool,
) -> tuple[Network, Floats, Floats, Ints]:
    """Raise if a terminal is out of reach, and bar the hubs that no tree can use.

    Return the arcs that the rules leave, the fewest hops and the greatest length to
    each node, and the terminals and customers that a tree can hold.
    """
    hub_costs, limits, prize = draft.hub_costs, draft.limits, draft.prizes
    length_limits = draft.length_limits
    listed = [network.nodes[v] for v in wanted.tolist()]
    is_wanted = (prize > 0) | (limits < np.inf)
    connected = _hops(network, sources)[wanted] < np.inf
    points_inwards = False
    if not connected.all():
        backwards = network._replace(arcs=network.arcs.reverse())
        points_inwards = _hops(backwards, sources)[wanted[~connected]].min() < np.inf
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
    check_feasible(reach, k, points_inwards)
    hub_costs[least > limits] = np.inf
    most = np.minimum(limits, len(limits) if k is None else min(k, len(limits)))
    wanted = np.flatnonzero(is_wanted & (least <= most) & ~too_long)
    return network, hops, longest, wanted


def _own_length(rules: list[Rule], weight: Weight, closure: bool) -> Weight:
    """Return the measure of length, or None if that is the weight."""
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
    """Return the renumbered network, and the root that each arc of node 0 leaves."""
    tail, head, cost = network.arcs
    first = np.flatnonzero(number[tail] == ROOT)
    first = first[np.argsort(-cost[first], kind="stable")]
    gateway = {int(number[head[a]]): network.nodes[tail[a]] for a in first}
    tail, head = number[tail], number[head]
    network = network._replace(arcs=Arcs(tail, head, cost))
    network = network.select((tail >= 0) & (tail != head))
    return network.without_needless_parallels() if merges else network, gateway


def _distances(network: Network, sources: Ints, limits: Floats) -> Floats:
    """Return the least length to each node, or 0 if no limit asks for it."""
    if limits.min() == np.inf:
        return np.zeros(len(limits))
    return shortest_paths(rows(network.lengths, len(limits)), sources).distance


def _positions(network: Network, nodes: list[Hashable], unordered: bool) -> Ints:
    """Return the nodes' positions, sorted if they came from a set.

    A set's order may change from run to run.
    """
    positions = np.array([network.position[v] for v in nodes], np.int32)
    return np.sort(positions) if unordered else positions


def _hops(network: Network, sources: Ints) -> Floats:
    return fewest_arcs(rows(network.arcs, len(network.nodes)), sources).distance


def _through_hubs(network: Network, is_hub: Flags, is_terminal: Flags) -> Network:
    """Return the network in which only hubs have arcs out."""
    tail, head, _ = network.arcs
    entered = is_hub | is_terminal
    symmetric = network.symmetric and bool(is_hub[is_terminal].all())
    return network.select(is_hub[tail] & entered[head])._replace(symmetric=symmetric)


def _without(network: Network, gone: Flags) -> Network:
    tail, head, _ = network.arcs
    return network.select(~gone[tail] & ~gone[head])
