"""One problem, checked and numbered: all that a method sees."""

from collections.abc import Hashable, Iterable, Set
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np

from nx_khop.model.adjacency import Arcs, cheapest_parallel, rows
from nx_khop.model.arguments import check_nodes
from nx_khop.model.compiled import Flags, Ints
from nx_khop.model.links import ROOT, Links
from nx_khop.model.paths import Paths, fewest_hops
from nx_khop.model.weights import Network, Weight, read_network

# Decimal places up to which weights are recognised as multiples of one unit.
GRAIN_PLACES = 6


@dataclass(frozen=True)
class Instance:
    """Nodes are ``range(size)``, and node 0 is the root, which reaches them all."""

    links: Links
    terminals: Ints  # ascending, without the root
    k: int  # size - 1 stands for no limit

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
        return self.k >= (len(self.terminals) if self.closure else self.size - 1)

    @cached_property
    def is_terminal(self) -> Flags:
        flags = np.zeros(self.size, np.bool_)
        flags[self.terminals] = True
        return flags

    @cached_property
    def breadth_first(self) -> Paths:
        """The paths from the root with the fewest arcs."""
        return fewest_hops(self.links.outgoing, ROOT)

    @cached_property
    def depth_window(self) -> tuple[Ints, Ints]:
        """Each node's least and greatest depth in a tree whose leaves are terminals."""
        if self.closure:
            least, below = np.minimum(np.arange(self.size), 1), 1.0 - self.is_terminal
        else:
            least = self.breadth_first.distance
            below = fewest_hops(self.links.incoming, self.terminals).distance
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
    terminals: Iterable[Hashable],
    roots: Iterable[Hashable],
    k: int | None,
    *,
    weight: Weight,
    closure: bool,
) -> tuple[Instance, Origin]:
    """Check the input, merge the roots into one, and drop what they do not reach."""
    network = read_network(G, weight)
    sources = _positions(network, check_nodes(G, roots, "root"), isinstance(roots, Set))
    if not len(sources):
        raise ValueError("roots must hold at least one node")
    listed = check_nodes(G, terminals, "terminal")
    wanted = _positions(network, listed, isinstance(terminals, Set))
    listed = [network.nodes[v] for v in wanted.tolist()]
    hops = fewest_hops(rows(network.arcs, len(network.nodes)), sources).distance
    wanted = np.sort(wanted[hops[wanted] > 0])
    _check_feasible(network, wanted, hops[wanted], k, closure)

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
    limit = len(kept) - 1 if k is None else min(k, len(kept) - 1)
    return Instance(links, number[wanted], limit), origin


def _positions(network: Network, nodes: list[Hashable], unordered: bool) -> Ints:
    """A set's order may change from run to run, so it gives way to the graph's."""
    positions = np.array([network.position[v] for v in nodes], np.int32)
    return np.sort(positions) if unordered else positions


def _check_feasible(
    network: Network, terminals: Ints, hops: Ints, k: int | None, closure: bool
) -> None:
    if not len(terminals):
        return
    farthest = network.nodes[terminals[hops.argmax()]]
    if hops.max() == np.inf:
        raise nx.NetworkXUnfeasible(
            f"terminal {farthest!r} cannot be reached from the root, so no k works"
        )
    least = 1 if closure else int(hops.max())
    if k is not None and k < least:
        raise nx.NetworkXUnfeasible(
            f"terminal {farthest!r} cannot be reached within k={k} hops; "
            f"the least k that works is {least}"
        )
