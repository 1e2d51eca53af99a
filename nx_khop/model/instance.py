"""The instance: one problem, checked and numbered, which is all that a method sees.

It is immutable. Its properties only give other views of its fields.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import greatest_by, marked
from nx_khop.arrays.paths import Paths, fewest_arcs, spread
from nx_khop.model.cost_unit import common_unit
from nx_khop.model.links import ROOT, Links
from nx_khop.model.rows import Constraint

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False)
class Instance:
    """A hop-constrained Steiner tree problem on the nodes ``range(size)``.

    Node 0 is the root, and reaches all others.

    A *hub* is a node with children, other than the root, and pays its hub cost. In a
    closure that is infinite for a node that may be no hub. Where links are edges, such
    a node has no arcs out.

    A *customer* is a terminal that a tree may leave out. The tree then forgoes the
    customer's prize, which counts as a cost. Any other terminal has an infinite prize.

    The root may be an *extra root*, which is no node of the user's. With *sites*, its
    children are the roots that a tree opens, and none of those has a hub cost. A free
    root is the only such child, and may have one. Under a bound on the diameter, its
    one child is the tree's centre, and the other end of a central link counts as of
    depth 1 too.
    """

    links: Links
    terminals: Ints  # ascending, without the root
    k: int  # a limit that cannot bind stands for none
    limits: Ints | None = None  # (nodes,) each terminal's own limit, if any has one
    hub_costs: Floats | None = None  # (nodes,) if any is not 0
    diameter: int | None = None  # its bound, while the root is one of the terminals
    centres: int = 0  # 1 for a free root or an even diameter, and 2 for an odd one
    prizes: Floats | None = None  # (nodes,) if there is a customer
    budget: float = math.inf  # if finite, the prizes forgone are minimised
    total_prize: float | None = None  # what a gap is a share of, if not of the cost
    length_limits: Floats | None = None  # (nodes,) the longest path to each, if finite
    constraints: tuple[Constraint, ...] = ()  # the rules that are rows

    @property
    def size(self) -> int:
        return self.links.size

    @property
    def closure(self) -> bool:
        return self.links.closure

    @property
    def has_extra_root(self) -> bool:
        """Whether the root is no node of the user's, nor its links theirs."""
        return self.centres > 0 or self.links.has_sites

    @property
    def has_free_root(self) -> bool:
        return self.centres > 0 and self.links.has_sites

    @property
    def has_centre(self) -> bool:
        """Whether the extra root chooses the centre for a bounded diameter."""
        return self.centres > 0 and not self.links.has_sites

    @property
    def has_budget(self) -> bool:
        return self.budget < math.inf

    @property
    def spanning(self) -> bool:
        return len(self.terminals) == self.size - 1 and self.prizes is None

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules that bind, which decide what dominance rules apply.

        On edges, ``hubs`` has only taken arcs away. There the arcs to sites are arcs
        like any other, except to a constraint.
        """
        has_site_costs = self.links.has_sites and not self.centres
        is_forbidden = self.hub_cost == np.inf
        binds = {
            "hubs": is_forbidden.any(),
            "hub_cost": self.hub_cost[~is_forbidden].any(),
            "hop_limits": self.has_own_limits,
            "prizes": self.prizes is not None,
            "budget": self.has_budget,
            "diameter": self.diameter is not None or self.has_centre,
            "root_cost": has_site_costs and (self.closure or self.constraints),
            "free_root": self.has_free_root,
            "length_limit": self.length_limits is not None,
        }
        shapes = (name for name in binds if binds[name])
        return *shapes, *(constraint.name for constraint in self.constraints)

    @cached_property
    def ceiling(self) -> float:
        """A value well above that of every tree."""
        dearest = greatest_by(self.links.arcs.head, self.links.arcs.cost, self.size)
        links = dearest.sum() * (self.size if self.closure else 1)
        return 2 * float(links + self.hub_cost[self.hubs].sum() + self.prize_sum) or 1.0

    @cached_property
    def limit(self) -> Ints:
        """The greatest depth that each node may have."""
        limit = np.full(self.size, self.k, np.int32)
        if self.limits is not None:
            limit[self.terminals] = np.minimum(self.limits[self.terminals], self.k)
        return limit

    @cached_property
    def reserve(self) -> Ints:
        """The hops by which each node must stay above the depth k."""
        return np.int32(self.k) - self.limit

    @cached_property
    def has_own_limits(self) -> bool:
        return bool(self.reserve.any())

    @property
    def big_m(self) -> float:
        """What the root's link to a centre or a free root costs, else 0."""
        return float(self.links.outgoing.cost[0]) if self.centres else 0.0

    @cached_property
    def hub_cost(self) -> Floats:
        return np.zeros(self.size) if self.hub_costs is None else self.hub_costs

    @cached_property
    def is_charged(self) -> Flags:
        """The terminals for which it matters whether they are leaves."""
        return self.is_terminal & (self.hub_cost > 0)

    @cached_property
    def hubs(self) -> Ints:
        """The nodes that may be hubs."""
        return np.flatnonzero(self.hub_cost < np.inf)[1:]

    @cached_property
    def is_terminal(self) -> Flags:
        return marked(self.terminals, self.size)

    @cached_property
    def prize(self) -> Floats:
        if self.prizes is None:
            return np.where(self.is_terminal, np.inf, 0)
        return self.prizes

    @cached_property
    def is_customer(self) -> Flags:
        return self.is_terminal & (self.prize < np.inf)

    @cached_property
    def customers(self) -> Ints:
        return np.flatnonzero(self.is_customer).astype(np.int32)

    @cached_property
    def prize_sum(self) -> float:
        return float(self.prize[self.customers].sum())

    @property
    def is_required(self) -> Flags:
        """The terminals and the root."""
        return self.is_terminal | marked(ROOT, self.size)

    @cached_property
    def breadth_first(self) -> Paths:
        """The paths from the root with the fewest arcs."""
        return fewest_arcs(self.links.outgoing, ROOT)

    @cached_property
    def depth_window(self) -> tuple[Ints, Ints]:
        """Each node's least and greatest depth in a tree whose leaves are terminals."""
        if self.closure:
            least = np.minimum(np.arange(self.size), 1)
            below = np.where(self.hub_cost < np.inf, 1, np.inf)
            below[self.terminals] = self.reserve[self.terminals]
        else:
            least = self.breadth_first.distance
            steps = self.links.incoming._replace(cost=np.ones(self.links.arcs.number))
            own = np.where(self.is_terminal, self.reserve, np.inf)
            below = np.where(self.is_terminal, own, spread(steps, own).distance)
        greatest = np.maximum(self.k - below, -1)
        greatest[ROOT] = 0
        return least.astype(np.int32), greatest.astype(np.int32)

    @cached_property
    def cost_unit(self) -> float:
        """A unit of which the cost of each tree is a multiple, or 0 if none is seen."""
        return common_unit(np.r_[self._costs, self.prize[self.customers]])

    @cached_property
    def spending_unit(self) -> float:
        """A unit of which all links and hub costs are multiples, or 0."""
        return common_unit(self._costs)

    @property
    def _costs(self) -> Floats:
        return np.r_[self.hub_cost[self.hubs], self.links.arcs.cost]

    def with_prizes(self, prize: Floats) -> "Instance":
        """Return a copy with other prizes. A 0 drops a terminal without a limit."""
        kept = self.is_terminal & ((prize > 0) | (self.reserve > 0))
        terminals = np.flatnonzero(kept).astype(np.int32)
        prizes = np.where(kept, prize, 0) if (prize[kept] < np.inf).any() else None
        return replace(self, terminals=terminals, prizes=prizes)


def ruled_instance(
    links: Links, terminals: Ints, limits: Ints, hub_costs: Floats
) -> Instance:
    """Return an instance without a k, with any limits and hub costs by node."""
    if np.isinf(hub_costs).any():
        links = links.among(hub_costs < np.inf, terminals)
    own = limits if (limits[terminals] < links.size - 1).any() else None
    return Instance(
        links, terminals, links.size - 1, own, hub_costs if hub_costs.any() else None
    )


def once_per_instance(derive: Callable[..., Derived]) -> Callable[..., Derived]:
    """Cache a function's result for as long as its instance lives."""
    known: WeakKeyDictionary[Instance, Derived] = WeakKeyDictionary()

    @wraps(derive)
    def remembered(instance: Instance, *others: Any) -> Derived:
        if instance not in known:
            known[instance] = derive(instance, *others)
        return known[instance]

    return remembered
