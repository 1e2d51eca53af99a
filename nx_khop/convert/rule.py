"""The interface of a user's rule, and the data that ties an instance to its graph.

A rule acts before the search and after it. Before, it writes into the `Draft` what it
says of single nodes, may change the links, and adds constraints to the instance. After,
it prices a plan, describes it, and lists where the plan breaks the rule.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import infinities
from nx_khop.convert.arguments import shown
from nx_khop.convert.scales import Scales
from nx_khop.convert.weights import Network, Weight
from nx_khop.model.instance import Instance


class Link(NamedTuple):
    """One link of a plan, in the user's nodes and numbers."""

    tail: Hashable
    head: Hashable
    key: Hashable  # None unless it is an edge of a multigraph
    cost: Any
    length: Any
    data: dict[Any, Any]  # the attributes of its edge in a result


class Violation(NamedTuple):
    """A node at which a plan breaks a rule."""

    rule: str  # the keyword
    node: Hashable
    value: Any
    limit: Any

    def __str__(self) -> str:
        return (
            f"{self.rule} at {shown(self.node)}, with the value {self.value} against "
            f"the limit {self.limit}"
        )


@dataclass
class Statement:
    """A checked problem, in the user's nodes and numbers."""

    G: nx.Graph
    terminals: list[Hashable]  # as the user listed them, without repeats
    roots: list[Hashable]
    k: int | None
    weight: Weight
    length: Weight  # None if it is the weight
    closure: bool
    rules: list["Rule"]
    network: Network

    # The rules fill these in.
    root_costs: dict[Hashable, Any]  # of the sites that are not free
    built: dict[Hashable, Link]  # the existing links, by their heads
    paid_for: set[Hashable]  # the sites and the hubs that those have in use

    @property
    def whole_costs(self) -> bool:
        """Whether the cost of each tree is of an integer type."""
        return self.network.integral and all(rule.integral for rule in self.rules)

    def positions(self, nodes: Iterable[Hashable]) -> Ints:
        return np.fromiter(map(self.network.position.__getitem__, nodes), np.int32)


@dataclass
class Origin(Statement):
    """What ties an instance to the user's problem. Its roots omit the shut sites."""

    nodes: list[Hashable]  # by the instance's numbers; merged roots are the first one
    scales: Scales
    has_extra_root: bool  # whose children are the roots that a tree opens
    sure_roots: Ints  # below it, those that cost nothing
    itself: Ints  # (nodes,) each one's own number; for a split node, its site's
    is_sink: Flags  # (nodes,) as in the draft
    limits: Ints  # (nodes,) on the depth in the instance, whatever k is

    def nodes_of(self, which: Flags) -> list[Hashable]:
        """Return the user's nodes for a mask on the instance's."""
        return list(compress(self.nodes, which))


class Draft:
    """What an instance will know of each node, by its position in the network."""

    adds_prizes_to_costs: bool = True
    parts_roots: bool = False  # several are then not merged, but hang from an extra one
    has_free_root: bool = False  # just one of the roots is opened

    hub_costs: Floats  # infinite for a node that may be no hub
    node_costs: Floats  # paid if a tree holds the node at all
    root_costs: Floats  # infinite for a site that must stay shut
    prizes: Floats  # infinite for a node that each tree holds
    limits: Floats  # infinite for a node that has none of its own
    length_limits: Floats  # infinite for a node that has none
    is_sink: Flags  # a link into it takes no hop and no port

    def __init__(self, stated: Statement) -> None:
        self.stated = stated
        self.position = stated.network.position
        self.wanted = {*stated.roots, *stated.terminals}  # and any other useful leaf
        size = len(stated.G)
        zeros = np.zeros((4, size))
        self.hub_costs, self.node_costs, self.root_costs, self.prizes = zeros
        self.limits, self.length_limits = infinities((2, size))
        self.is_sink = np.zeros(size, np.bool_)

    def check_wanted(self, v: Hashable, noun: str, argument: str) -> None:
        if v not in self.wanted:
            raise ValueError(
                f"node {shown(v)} has {noun} but is no terminal; add it to the "
                f"terminals, or take it out of {argument}"
            )

    def add_nodes(self, count: int) -> Ints:
        """Add nodes that have no cost and no limit of their own, and return them."""
        for name in "hub_costs", "node_costs", "root_costs", "prizes", "is_sink":
            setattr(self, name, np.pad(getattr(self, name), (0, count)))
        self.limits = np.r_[self.limits, infinities(count)]
        self.length_limits = np.pad(self.length_limits, (0, count), "maximum")
        return np.arange(len(self.limits) - count, len(self.limits), dtype=np.int32)

    def by_position(self, amounts: Mapping[Hashable, Any]) -> Floats:
        """Return amounts by node as an array by position, with 0 for the others."""
        array = np.zeros(len(self.limits))
        array[self.stated.positions(amounts)] = list(amounts.values())
        return array


class Rule:
    """One of a planner's rules, in the user's own nodes and numbers.

    Its constructor takes the graph and the argument, and refuses bad input.
    """

    name = ""  # its keyword
    part = "links"  # of a result's ``costs``, to which it adds
    integral = True  # whether each of its `costs` is of an integer type
    measures_paths = False  # whether each node of a result gets its ``distance``
    length: Weight = None  # what an edge adds to that, if not its weight
    stated: str | None = None  # how a message names it beside k, if at all
    edge_field: str | None = None  # the attribute that it gives each link of a result
    rewires = False  # whether it changes the links, which a closure must then list
    allows_relays = False  # whether a tree may hold all nodes of its routes for free

    def read(self, stated: Statement) -> None:
        """Check what depends on the rest of the problem, and add to the statement."""

    def shape(self, draft: Draft) -> None:
        """Write what the rule says of single nodes into the draft."""

    def rewire(self, network: Network, draft: Draft) -> Network:
        """Return the links that the rule leaves, given one arc for each link."""
        return network

    def constrain(self, instance: Instance, origin: Origin) -> Instance:
        """Return the instance with what the rule says of whole trees."""
        return instance

    def check_feasible(self, instance: Instance, origin: Origin) -> None:
        """Raise ``NetworkXUnfeasible`` if it plainly leaves no tree, and say why."""

    def costs(self, T: nx.Graph, stated: Statement) -> list[Any]:
        """Return what a plan pays under the rule."""
        return []

    def describe(self, T: nx.Graph) -> None:
        """Give a plan the rule's own fields."""

    def violations(self, T: nx.Graph, stated: Statement) -> Iterable[Violation]:
        """Return each place where a described plan breaks the rule."""
        return ()

    def beyond(self, values: Any, limits: Mapping[Any, Any]) -> Iterable[Violation]:
        """Return a violation for each pair of node and value that exceeds its limit."""
        return (
            Violation(self.name, v, value, limits[v])
            for v, value in values
            if value > limits.get(v, value)
        )
