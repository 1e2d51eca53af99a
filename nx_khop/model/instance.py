"""One problem, checked and numbered: all that a method sees."""

from collections.abc import Hashable, Set
from dataclasses import dataclass, field
from functools import cached_property

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs, cheapest_parallel, rows
from nx_khop.arrays.chains import Chains, find_chains, unbeaten
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.paths import Paths, fewest_arcs, spread
from nx_khop.exceptions import warn
from nx_khop.model.arguments import Nodes, check_nodes, shown
from nx_khop.model.budget import Budget
from nx_khop.model.links import ROOT, Links
from nx_khop.model.radii import level_radii
from nx_khop.model.weights import Network, Weight, read_network

# Decimal places up to which weights are recognised as multiples of one unit.
GRAIN_PLACES = 6

# Stranded terminals that an error names; it counts the others.
NAMED_TERMINALS = 5


@dataclass(frozen=True)
class Instance:
    """Nodes are ``range(size)``, and node 0 is the root, which reaches them all."""

    links: Links
    terminals: Ints  # ascending, without the root
    k: int  # a limit that cannot bind stands for none
    hanging: Ints | None = None  # `reserve`, if any node has one
    _radii: list[Floats] = field(default_factory=list, init=False, repr=False)

    @property
    def size(self) -> int:
        return self.links.size

    @property
    def closure(self) -> bool:
        return self.links.closure

    @property
    def spanning(self) -> bool:
        return len(self.terminals) == self.size - 1

    @property
    def unlimited(self) -> bool:
        """Whether some cheapest Steiner tree is sure to fit the hop limit.

        In a closure a non-terminal with one child can be bypassed. Each node on the
        way to a leaf is then a terminal or branches off to one.
        """
        return self.k >= self._deepest

    @cached_property
    def _deepest(self) -> int:
        if self.closure:
            return len(self.terminals)
        return self.size - 1 + int(self.reserve.max())

    @cached_property
    def reserve(self) -> Ints:
        """The hops that each terminal must leave for a subtree that hangs from it.

        It is 0 in a closure.
        """
        return np.zeros(self.size, np.int32) if self.hanging is None else self.hanging

    def hops_needed(self, depth: Ints) -> int:
        """The least limit that a tree with these depths meets."""
        return int((depth + self.reserve).max())

    @cached_property
    def is_terminal(self) -> Flags:
        flags = np.zeros(self.size, np.bool_)
        flags[self.terminals] = True
        return flags

    @property
    def is_required(self) -> Flags:
        """The terminals and the root."""
        return self.is_terminal | (np.arange(self.size) == ROOT)

    @cached_property
    def chains(self) -> Chains | None:
        """Where links are edges, a tree uses a chain whole or not at all."""
        if self.closure:
            return None
        found = find_chains(self.links.useful(Budget()).outgoing, self.is_required)
        return found and unbeaten(found)

    @cached_property
    def breadth_first(self) -> Paths:
        """The paths from the root with the fewest arcs."""
        return fewest_arcs(self.links.outgoing, ROOT)

    @cached_property
    def depth_window(self) -> tuple[Ints, Ints]:
        """Each node's least and greatest depth in a tree whose leaves are terminals."""
        if self.closure:
            least = np.minimum(np.arange(self.size), 1)
            below = 1.0 - self.is_terminal
        else:
            least = self.breadth_first.distance
            steps = self.links.incoming._replace(
                cost=np.ones(len(self.links.arcs.cost))
            )
            own = np.where(self.is_terminal, self.reserve, np.inf)
            below = np.where(self.is_terminal, own, spread(steps, own).distance)
        greatest = np.maximum(self.k - below, -1)
        greatest[ROOT] = 0
        return least.astype(np.int32), greatest.astype(np.int32)

    @cached_property
    def grain(self) -> float:
        """A unit of which the cost of each tree is a multiple, or 0 if none is seen."""
        cost = self.links.arcs.cost
        for places in range(GRAIN_PLACES + 1):
            for sample in cost[-32:], cost:
                scaled = sample * 10.0**places
                whole = np.rint(scaled)
                if (
                    np.abs(scaled - whole) > 1e-15 * whole
                ).any() or whole.max() > 2**53:
                    break
            else:
                return int(np.gcd.reduce(whole.astype(np.int64))) / 10.0**places
        return 0.0

    def radii(self, budget: Budget) -> list[Floats]:
        """In a closure, the most that a link into a node costs, by its tail's depth."""
        if not self._radii:
            self._radii[:] = level_radii(self.links, self.is_terminal, self.k, budget)
        return self._radii

    def with_limit(self, k: int | None) -> "Instance":
        """The same instance with a limit, cut back to where it can no longer bind."""
        most = (
            min(self.size - 1, max(self._deepest, 2)) if self.closure else self._deepest
        )
        limit = most if k is None else min(k, most)
        return Instance(self.links, self.terminals, limit, self.hanging)

    def without_limit(self) -> "Instance":
        """The plain Steiner problem on the arcs, a relaxation in either link model."""
        return Instance(self.links.as_edges(), self.terminals, self.size - 1)


@dataclass(frozen=True)
class Origin:
    """What ties an instance to the user's graph."""

    G: nx.Graph
    weight: Weight
    integral: bool
    nodes: list[Hashable]  # by the instance's numbers; the first root stands for all
    roots: list[Hashable]
    terminals: list[Hashable]  # as the user listed them, without repeats
    gateway: dict[int, Hashable]  # the root that each arc out of node 0 really leaves


def build_instance(
    G: nx.Graph,
    terminals: Nodes,
    roots: Nodes,
    k: int | None,
    *,
    weight: Weight,
    closure: bool,
) -> tuple[Instance, Origin]:
    """Check the input, merge the roots into one, and drop what they do not reach."""
    network = read_network(G, weight)
    if closure and weight == "path":
        warn(
            "a link's 'path' is its route, which would overwrite its cost; the cost "
            "is in the attribute 'weight' instead"
        )
    sources = _positions(network, check_nodes(G, roots, "root"), isinstance(roots, Set))
    if not len(sources):
        raise ValueError("roots must hold at least one node")
    listed = check_nodes(G, terminals, "terminal")
    wanted = _positions(network, listed, isinstance(terminals, Set))
    listed = [network.nodes[v] for v in wanted.tolist()]
    hops = fewest_arcs(rows(network.arcs, len(network.nodes)), sources).distance
    _check_feasible(listed, hops[wanted], k, closure)
    wanted = np.sort(wanted[hops[wanted] > 0])

    kept = np.r_[sources[0], np.flatnonzero((hops > 0) & (hops < np.inf))]
    number = np.full(len(network.nodes), -1, np.int32)
    number[kept] = np.arange(len(kept))
    number[sources] = ROOT
    tail, head, cost = network.arcs
    arcs = Arcs(number[tail], number[head], cost)
    stay = np.flatnonzero((arcs.tail >= 0) & (arcs.tail != arcs.head))
    if len(sources) > 1:
        stay = stay[cheapest_parallel(arcs.select(stay), len(kept))[0]]
    first = stay[arcs.tail[stay] == ROOT]
    origin = Origin(
        G,
        weight,
        network.integral,
        nodes=[network.nodes[v] for v in kept.tolist()],
        roots=[network.nodes[v] for v in sources.tolist()],
        terminals=listed,
        gateway={int(arcs.head[a]): network.nodes[tail[a]] for a in first},
    )
    links = Links(arcs.select(stay), len(kept), network.symmetric, closure)
    return Instance(links, number[wanted], len(kept) - 1).with_limit(k), origin


def _positions(network: Network, nodes: list[Hashable], unordered: bool) -> Ints:
    """A set's order may change from run to run, so it gives way to the graph's."""
    positions = np.array([network.position[v] for v in nodes], np.int32)
    return np.sort(positions) if unordered else positions


def _check_feasible(
    terminals: list[Hashable], hops: Floats, k: int | None, closure: bool
) -> None:
    """Raise an error that lists each terminal that no tree can hold."""
    lost = hops == np.inf
    least = np.minimum(hops, 1) if closure else hops
    late = ~lost & (least > (np.inf if k is None else min(k, 2**53)))
    stranded = [terminals[i] for i in np.flatnonzero(lost | late)]
    if not stranded:
        return
    if not late.any():
        reason = "from the root, so no k works"
    elif not lost.any():
        reason = f"within k={k} hops; the least k that works is {least.max():.0f}"
    else:
        never = _named([terminals[i] for i in np.flatnonzero(lost)])
        reason = f"within k={k} hops, and {never} not at all, so no k works"
    error = nx.NetworkXUnfeasible(f"{_named(stranded)} cannot be reached {reason}")
    error.terminals = stranded
    raise error


def _named(terminals: list[Hashable]) -> str:
    names = [shown(t) for t in terminals[:NAMED_TERMINALS]]
    if len(terminals) > NAMED_TERMINALS:
        names.append(f"{len(terminals) - NAMED_TERMINALS} more")
    if len(names) == 1:
        return f"terminal {names[0]}"
    return f"terminals {', '.join(names[:-1])} and {names[-1]}"
