"""The interface of a user's rule, and the data that ties an instance to its graph.

A rule acts at three points: it writes into the `Draft` what it says of single nodes, it
adds constraints to the instance, and it checks the result.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.convert.arguments import shown
from nx_khop.convert.scales import Scales
from nx_khop.convert.weights import Weight
from nx_khop.model.instance import Instance


@dataclass
class Draft:
    """What an instance will know of each node, by its position in the user's graph."""

    position: Mapping[Hashable, int]
    roots: list[Hashable]
    wanted: set[Hashable]  # the roots, the terminals, and the nodes that have a prize
    hub_costs: Floats  # infinite for a node that may be no hub
    limits: Floats  # infinite for a node that has none of its own
    length_limits: Floats  # infinite for a node that has none
    prizes: Floats
    root_costs: Floats  # infinite for a site that must stay shut
    adds_prizes_to_costs: bool = True
    parts_roots: bool = False  # several are then not merged, but hang from an extra one
    has_free_root: bool = False  # just one of the roots is opened

    def check_wanted(self, v: Hashable, noun: str, argument: str) -> None:
        if v not in self.wanted:
            raise ValueError(
                f"node {shown(v)} has {noun} but is no terminal; add it to the "
                f"terminals, or take it out of {argument}"
            )

    def add_roots(self, costs: Floats) -> None:
        """Add nodes that nothing enters, and that have only a cost as roots."""
        count = len(costs)
        self.hub_costs = np.r_[self.hub_costs, np.zeros(count)]
        self.limits = np.r_[self.limits, np.full(count, np.inf)]
        self.length_limits = np.pad(self.length_limits, (0, count), "maximum")
        self.prizes = np.r_[self.prizes, np.zeros(count)]
        self.root_costs = np.r_[self.root_costs, costs]

    def by_position(self, amounts: Mapping[Hashable, Any]) -> Floats:
        """Return amounts by node as an array by position, with 0 for the others."""
        array = np.zeros(len(self.position))
        array[[self.position[v] for v in amounts]] = list(amounts.values())
        return array


@dataclass(frozen=True)
class Origin:
    """What ties an instance to the user's graph."""

    G: nx.Graph
    weight: Weight
    length: Weight  # None if it is the weight
    integral: bool  # whether each finite weight is of an integer type
    rules: list["Rule"]
    nodes: list[Hashable]  # by the instance's numbers; merged roots are the first one
    roots: list[Hashable]
    terminals: list[Hashable]  # as the user listed them, without repeats
    gateway: dict[int, Hashable]  # the root that each arc out of node 0 really leaves
    scales: Scales
    has_extra_root: bool  # whose children are the roots that a tree opens
    sure_roots: Ints  # below it, those that cost nothing
    itself: Ints  # (nodes,) each one's own number; for a split node, its site's

    @property
    def whole_costs(self) -> bool:
        """Whether the cost of each tree is of an integer type."""
        return self.integral and all(rule.integral for rule in self.rules)


class Rule:
    """One of a planner's rules, in the user's own nodes and numbers.

    Its constructor takes the graph and the argument, and refuses bad input.
    """

    integral = True  # whether each of its `costs` is of an integer type
    measures_paths = False  # whether each node of a result gets its ``distance``
    length: Weight = None  # what an edge adds to that, if not its weight
    stated: str | None = None  # how a message names it beside k, if at all

    def shape(self, draft: Draft) -> None:
        """Write what the rule says of single nodes into the draft."""

    def constrain(self, instance: Instance, origin: Origin) -> Instance:
        """Return the instance with what the rule says of whole trees."""
        return instance

    def check_feasible(self, instance: Instance, origin: Origin) -> None:
        """Raise ``NetworkXUnfeasible`` if it plainly leaves no tree, and say why."""

    def costs(self, T: nx.Graph) -> list[Any]:
        """Return what a result pays under the rule, besides its links."""
        return []

    def check(self, T: nx.Graph) -> None:
        """Raise if a result breaks the rule, and give it the rule's own fields."""
