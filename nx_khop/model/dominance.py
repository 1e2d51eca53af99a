"""Dominance rules: properties that some optimal tree is sure to have.

Each rests on an exchange argument, by which any other tree can be changed into one with
the property at no greater cost. Its decorator names the rules that the change is known
to keep. The functions at the end fall back on the safe answer under any other rule.
"""

from dataclasses import replace

from nx_khop.arrays.chains import Chains, find_chains
from nx_khop.arrays.compiled import Flags
from nx_khop.arrays.parallels import undominated
from nx_khop.model.instance import Instance, once_per_instance
from nx_khop.model.links import Shortlist
from nx_khop.model.validity import valid_under
from nx_khop.run.resources import Resources


@valid_under(
    closure="hubs hub_cost hop_limits prizes budget diameter length_limit root_cost "
    "capacity",
    edges="hub_cost hop_limits prizes budget diameter capacity",
)
def useful_links(instance: Instance, resources: Resources) -> Shortlist:
    """Return the root's links, and those that undercut the root's to their head.

    Any other link can be swapped for the root's own, and no node gets deeper, nor any
    link a greater load. In a closure, that is also the shortest way to its head. With
    sites, the head hangs from its gateway, which is opened. That path is no longer than
    the link alone.
    """
    return instance.links.listed(True, resources)


@valid_under(
    closure="hubs hub_cost hop_limits prizes budget diameter length_limit degree_limit "
    "root_cost free_root capacity"
)
def depth_without_relays(instance: Instance) -> int:
    """Return a depth that some optimal tree of a closure does not exceed.

    A non-terminal with one child can be bypassed, and no path, degree or load grows.
    Each node on the way to a leaf is then a site on top, a terminal, or branches off to
    one.
    """
    return (
        min(len(instance.terminals) + instance.links.has_sites, instance.size - 1) or 1
    )


@valid_under(
    closure="prizes budget root_cost free_root",
    edges="hub_cost prizes budget free_root",
)
def is_unlimited(instance: Instance) -> bool:
    """Return whether no limit binds, so that this is the classic Steiner problem."""
    return instance.k >= deepest(instance)


@valid_under(
    closure="hubs hub_cost hop_limits prizes budget length_limit degree_limit "
    "root_cost free_root capacity",
    edges="hub_cost hop_limits prizes budget length_limit degree_limit "
    "root_cost free_root capacity",
)
def merged_layers(instance: Instance) -> int | None:
    """Return how many layers tell all limits apart, or None if that takes nearly k.

    If k cannot bind, the depths beyond the terminals' own limits are all alike. Under
    any limit, sites keep a depth to themselves.
    """
    if is_unlimited(instance):
        return 1
    top = int(instance.links.has_sites)
    beyond = int(instance.limit[instance.reserve > 0].max(initial=top)) + 1
    return beyond if deepest(instance) <= instance.k > 2 * beyond else None


@valid_under(edges="hop_limits prizes budget degree_limit")
@once_per_instance
def whole_chains(instance: Instance) -> Chains | None:
    """Return the chains that the layered graph may treat as single arcs, if any.

    A chain holds no terminal, so a tree uses it whole or not at all, and none that is
    both dearer and longer than another.
    """
    if layer_count(instance) < instance.k:
        return None

    links = links_to_try(instance, Resources()).outgoing
    found = find_chains(links, must_end_chains(instance), instance.hub_cost)
    return found and found.select(undominated(found.arcs, found.length, links.size))


def deepest(instance: Instance) -> int:
    """Return a limit on the hops that cannot bind."""
    return depth_without_relays(instance) or instance.size - 1


def with_limit(instance: Instance, k: int | None) -> Instance:
    """Return the instance with a hop limit, cut back to where it cannot bind."""
    most = min(instance.size - 1, max(deepest(instance), 2))
    return replace(instance, k=most if k is None else min(k, most))


def links_to_try(instance: Instance, resources: Resources) -> Shortlist:
    """Return the links among which some optimal tree is."""
    return useful_links(instance, resources) or instance.links.listed(False, resources)


def layer_count(instance: Instance) -> int:
    """Return the depths to tell apart. If under k, the last stands for the rest."""
    return merged_layers(instance) or instance.k


def must_end_chains(instance: Instance) -> Flags:
    """Return the root, the terminals, and the nodes that may not relay."""
    flags = instance.is_required
    for constraint in instance.constraints:
        flags |= constraint.cannot_relay(instance.links.arcs)
    return flags
