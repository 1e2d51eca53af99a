"""Build an instance from the statement of a problem.

Each rule writes what it says of single nodes into a draft, and may change the links.
Terminals out of reach are refused. The nodes that a tree can hold are then numbered,
with the roots merged into node 0 or hung from an extra root, and the rules add their
constraints.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from nx_khop.arrays.adjacency import rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import fewest_arcs, shortest_paths
from nx_khop.convert.feasibility import Reach, check_feasible
from nx_khop.convert.listing import listed_closure
from nx_khop.convert.rule import Draft, Origin, Statement
from nx_khop.convert.scales import scales_of
from nx_khop.convert.sites import with_split_sites
from nx_khop.convert.weights import Network
from nx_khop.model.cost_unit import padded
from nx_khop.model.dominance import with_limit
from nx_khop.model.instance import Instance, ruled_instance
from nx_khop.model.links import ROOT, Links, out_of_root


def build_instance(stated: Statement) -> tuple[Instance, Origin]:
    """Return the instance, and what ties it to the user's graph."""
    rules, closure = stated.rules, stated.closure
    network, sources = stated.network, stated.positions(stated.roots)
    draft, sure = _drafted(stated, sources)
    if any(rule.rewires for rule in rules):
        network = listed_closure(draft) if closure else network
        closure = False
        for rule in rules:
            network = rule.rewire(network, draft)
    # A tree needs a node that costs only as a hub, if only of a group's sink.
    draft.hub_costs += draft.node_costs

    # Roots are merged into one node, unless the solver chooses among them or a rule
    # must tell them apart. They then hang from an extra root, which adds one hop.
    is_extra = len(sure) < len(sources) or (draft.parts_roots and len(sources) > 1)
    sites = sources[draft.root_costs[sources] < np.inf]
    network, sources = with_split_sites(network, draft, sites, closure)
    top = sources[:1]
    if is_extra:
        top = np.r_[draft.add_nodes(1), sources]
        network = network._replace(nodes=[*network.nodes, None])

    # Number the nodes that the roots reach, with the top as node 0.
    network, hops, longest, wanted = _within_reach(network, draft, sources, closure)
    kept = np.r_[top, np.flatnonzero((hops > 0) & (hops < np.inf))]
    number = np.full(len(network.nodes), -1, np.int32)
    number[sources] = ROOT
    number[kept] = np.arange(len(kept))
    has_lengths = (longest[kept[1:]] < np.inf).any()
    if not has_lengths and network.own_length is not None:
        network = network._replace(own_length=None).without_needless_parallels()
    costs = np.r_[network.arcs.cost, draft.hub_costs, draft.root_costs]
    scales = scales_of(costs, draft.prizes, not draft.adds_prizes_to_costs)
    network = _renumbered(network, number, len(sources) > len(top))
    if is_extra:
        opened = out_of_root(number[sources], draft.root_costs[sources])
        network = network.with_arcs(opened, 0 * opened.cost)

    # Keep the way back to the user's graph, and build the instance.
    itself = np.arange(len(kept))
    is_kept = number[sites] > ROOT
    itself[number[sources[is_kept]]] = number[sites[is_kept]]
    opening = [network.nodes[v] for v in sites.tolist()]
    origin = Origin(
        **vars(replace(stated, roots=opening)),
        nodes=[network.nodes[v] for v in kept.tolist()],
        scales=scales,
        has_extra_root=is_extra,
        sure_roots=number[sure],
        itself=itself,
        is_sink=draft.is_sink[kept],
        limits=np.minimum(draft.limits[kept] + is_extra, len(kept)).astype(np.int32),
    )
    arcs = network.arcs._replace(cost=network.arcs.cost / scales.cost)
    links = Links(
        arcs, len(kept), network.symmetric, closure, network.own_length, is_extra
    )
    if is_extra and has_lengths and not closure:
        links = links.as_edges(with_lengths=True)
    ends = np.setdiff1d(number[wanted], ROOT).astype(np.int32)
    hub_costs = draft.hub_costs[kept] / scales.cost
    instance = ruled_instance(links, ends, origin.limits, hub_costs)
    instance = replace(instance, centres=int(draft.has_free_root))
    instance = instance.with_prizes(draft.prizes[kept] / scales.prize)
    if has_lengths:
        scale = scales.cost if network.own_length is None else 1
        with np.errstate(over="ignore"):
            instance = replace(instance, length_limits=longest[kept] / scale)
    for rule in rules:
        instance = rule.constrain(instance, origin)
    return with_hop_limit(instance, origin), origin


def with_hop_limit(instance: Instance, origin: Origin) -> Instance:
    """Return the instance under the user's k. An extra root or a sink adds a hop."""
    k = origin.k
    k = instance.size if k is None else min(k + origin.has_extra_root, instance.size)
    if not origin.is_sink.any():
        return with_limit(instance, k)
    limits = np.minimum(origin.limits, k + origin.is_sink).astype(np.int32)
    return with_limit(replace(instance, limits=limits), k + 1)


def _drafted(stated: Statement, sources: Ints) -> tuple[Draft, Ints]:
    """Return what the rules say of single nodes, and the roots that are surely open.

    The prizes of those roots are infinite, as those of the terminals are.
    """
    draft = Draft(stated)
    draft.prizes[stated.positions(stated.terminals)] = np.inf
    for rule in stated.rules:
        rule.shape(draft)
    sure = sources[(draft.root_costs[sources] == 0) & (not draft.has_free_root)]
    is_never_below = (draft.limits[sources] == 0) | (stated.k == 0)
    draft.hub_costs[np.r_[sure, sources[is_never_below]]] = 0  # a root is no hub
    draft.prizes[sure] = np.inf
    draft.node_costs[draft.prizes == np.inf] = 0  # all trees pay those alike
    draft.length_limits[sure] = draft.length_limits.max()
    return draft, sure


def _within_reach(
    network: Network, draft: Draft, sources: Ints, closure: bool
) -> tuple[Network, Floats, Floats, Ints]:
    """Raise if a terminal is out of reach, and bar the hubs that no tree can use.

    Return the arcs that the rules leave, the fewest hops and the greatest length to
    each node, and the terminals and customers that a tree can hold.
    """
    hub_costs, limits, prize = draft.hub_costs, draft.limits, draft.prizes
    length_limits, k = draft.length_limits, draft.stated.k
    wanted = draft.stated.positions(draft.stated.terminals)
    others = np.setdiff1d(np.flatnonzero(prize == np.inf), np.r_[wanted, sources])
    wanted = np.r_[wanted, others]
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
        network = network.select(~late[network.arcs.tail] & ~late[network.arcs.head])
        blocked = True
    least = np.where(closure & (hops < np.inf), np.minimum(hops, 1), hops)
    least -= draft.is_sink
    too_long = distance > longest
    columns: list[Any] = [least, limits, distance, length_limits, too_long]
    reach = Reach(listed, connected, blocked, *(column[wanted] for column in columns))
    check_feasible(reach, k, points_inwards)
    hub_costs[least > limits] = np.inf
    most = np.minimum(limits, len(limits) if k is None else min(k, len(limits)))
    wanted = np.flatnonzero(is_wanted & (least <= most) & ~too_long)
    return network, hops, longest, wanted


def _renumbered(network: Network, number: Ints, merges: bool) -> Network:
    tail, head, _ = arcs = network.arcs.renumbered(number)
    network = network._replace(arcs=arcs).select((tail >= 0) & (tail != head))
    return network.without_needless_parallels() if merges else network


def _distances(network: Network, sources: Ints, limits: Floats) -> Floats:
    """Return the least length to each node, or 0 if no limit asks for it."""
    if limits.min() == np.inf:
        return np.zeros(len(limits))
    return shortest_paths(rows(network.lengths, len(limits)), sources).distance


def _hops(network: Network, sources: Ints) -> Floats:
    return fewest_arcs(rows(network.arcs, len(network.nodes)), sources).distance


def _through_hubs(network: Network, is_hub: Flags, is_terminal: Flags) -> Network:
    """Return the network in which only hubs have arcs out."""
    tail, head, _ = network.arcs
    entered = is_hub | is_terminal
    symmetric = network.symmetric and bool(is_hub[is_terminal].all())
    return network.select(is_hub[tail] & entered[head])._replace(symmetric=symmetric)
