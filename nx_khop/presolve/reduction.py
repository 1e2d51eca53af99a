"""What all reductions share: the smaller instance, and the way back from it.

The relaxations that stage 4 solves are built here too, since they come back the same
way.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs, join
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.model.dominance import with_limit
from nx_khop.model.instance import Instance, ruled_instance
from nx_khop.model.links import ROOT, Links, without_root
from nx_khop.model.state import SearchState, Transformation
from nx_khop.model.tree import Tree, as_links, tree_of


class Reduction(NamedTuple):
    """A smaller instance whose optimum is `settled` below that of the larger one."""

    instance: Instance
    node: Ints  # (smaller size,) each node's number in the larger instance
    settled: float  # what every tree pays for the parts that have gone
    put_back: Callable[[Arcs], Arcs]  # links, in the larger one's numbers, made whole

    def applied(self, larger: SearchState) -> SearchState:
        """Return the state through which the smaller instance is solved."""

        def lift(tree: Tree) -> Tree:
            links = tree.links().renumbered(self.node)
            return tree_of(larger.instance, self.put_back(links))

        return larger.transformed(Transformation(self.instance, lift, self.settled))


def must_stay(instance: Instance) -> Flags:
    """Return the terminals, and the relays whose work no neighbour can take over.

    In a closure a relay moves out of a hanging subtree or along a chain. The node that
    it moves to must have the same hub cost, and must be allowed at the relay's depth
    unless the tree has it at a smaller one. A customer with a limit may be neither.
    """
    are_alike = (instance.hub_cost[1:] == instance.hub_cost[-1]).all()
    are_alike &= instance.prizes is None or not instance.has_own_limits
    is_fixed = instance.closure and not are_alike
    return instance.is_terminal | (is_fixed & (instance.hub_cost < np.inf))


def smaller_instance(
    instance: Instance, kept: Flags, arcs: Arcs, length: Floats | None = None
) -> Instance:
    """Return the instance on the kept nodes. The arguments use the old numbers.

    Arcs that are not the larger one's own come with their lengths, if those count.
    """
    if length is None and instance.links.own_length is not None:
        length = instance.links.length_of(arcs)
    number = np.cumsum(kept, dtype=np.int32) - np.int32(1)
    links = Links(
        arcs.renumbered(number),
        int(kept.sum()),
        instance.links.symmetric,
        instance.closure,
        length,
    )
    terminals = number[instance.terminals[kept[instance.terminals]]]
    limit = instance.limit[kept]
    smaller = ruled_instance(links, terminals, limit, instance.hub_cost[kept])
    longest = instance.length_limits
    smaller = replace(
        smaller,
        diameter=instance.diameter,
        budget=instance.budget,
        total_prize=instance.total_prize,
        length_limits=None if longest is None else longest[kept],
        constraints=tuple(each.on_nodes(kept) for each in instance.constraints),
    )
    return with_limit(smaller, instance.k).with_prizes(instance.prize[kept])


def relaxation(state: SearchState, looser: Instance) -> SearchState:
    """Return a state that passes on its bounds, and those of its trees that fit."""
    lift = partial(as_links, state.instance)
    return state.transformed(Transformation(looser, lift, is_relaxation=True))


def has_own_length_limit(instance: Instance) -> Flags:
    """Return the nodes whose length limit is tighter than some terminal's."""
    limits = instance.length_limits
    if limits is None:
        return np.zeros(instance.size, np.bool_)
    return limits < limits[instance.terminals].max(initial=0)


def as_unconstrained(instance: Instance) -> Instance:
    """Return the unconstrained Steiner problem on the arcs, which is a relaxation.

    It is one in a closure too, since the routes of a tree's links connect its terminals
    at no greater cost.
    """
    links = instance.links
    if instance.has_centre:  # any terminal can be the top
        ends = np.array([ROOT, instance.terminals[0]])
        top = Arcs(ends, ends[::-1], np.full(2, instance.big_m))
        arcs = join(without_root(links.arcs), top)
        links = Links(arcs, instance.size, symmetric=True, closure=False)
        return Instance(links, instance.terminals, instance.size - 1)
    return replace(
        instance,
        links=links.as_edges(),
        k=instance.size - 1,
        limits=None,
        hub_costs=None if instance.closure else instance.hub_costs,
        length_limits=None,
        constraints=(),
    )
