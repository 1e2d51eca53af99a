"""Refuse the degree limits that counting alone shows to leave no tree.

A *port* is room for one link. Whether any tree keeps the limits is NP-hard, so these
checks catch only the plain cases, for which they can name the cause. The search decides
the rest.
"""

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import rows
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.arrays.indexing import marked
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.convert.arguments import shown
from nx_khop.convert.feasibility import unfeasible
from nx_khop.convert.nodes import named
from nx_khop.convert.rule import Origin
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT


def check_ports(instance: Instance, origin: Origin, most: Ints) -> None:
    """Raise if counting proves that no tree keeps these degrees."""
    ports = _Ports(instance, origin, most)
    if not ports.count:
        return
    ports.check_each_terminal()
    if not instance.closure:
        ports.check_cut_vertices()
        ports.check_paths()
    ports.check_sum()
    ports.check_levels()


class _Ports:
    """The ports of each node, and the terminals that need one."""

    def __init__(self, instance: Instance, origin: Origin, most: Ints) -> None:
        self.instance = instance
        self.origin = origin
        self.top = int(origin.has_extra_root)  # the depth of the roots
        # To open a site never takes a tree away, so all count as open.
        self.is_root = marked(ROOT, instance.size)
        if origin.has_extra_root:
            self.is_root = instance.links.root_arc < np.inf
        self.is_needed = (instance.prize == np.inf) & ~self.is_root & ~origin.is_sink
        self.count = int(self.is_needed.sum())
        self.most = np.minimum(most, instance.size)
        self.most[: self.top] = 0
        is_leaf = instance.hub_cost == np.inf
        self.children = np.where(is_leaf, 0, self.most - ~self.is_root)

    def _clash(self, reason: str, which: Flags | None = None) -> nx.NetworkXUnfeasible:
        terminals = (
            self.origin.terminals if which is None else self.origin.nodes_of(which)
        )
        return unfeasible(f"no tree keeps degree_limit{reason}", terminals)

    def check_each_terminal(self) -> None:
        """Raise if a terminal may have no link at all."""
        shut = self.is_needed & (self.most == 0)
        if self.instance.diameter is not None:
            shut[ROOT] = self.most[ROOT] == 0
        if shut.any():
            nodes = self.origin.nodes_of(shut)
            raise self._clash(f": it allows no link at {named(nodes)}", shut)

    def check_cut_vertices(self) -> None:
        """Raise if a cut vertex has terminals on more sides than it has ports."""
        hops = self.instance.breadth_first.distance.tolist()
        graph = nx.Graph(self.instance.links.arcs.pairs())
        blocks = [
            sorted(block, key=hops.__getitem__)
            for block in nx.biconnected_components(graph)
        ]
        links = np.zeros(len(hops), int)
        for top, *below in sorted(blocks, key=lambda block: -hops[block[0]]):
            links[top] += any(self.is_needed[v] or links[v] for v in below)
        links += (links > 0) & ~self.is_root
        links[: self.top] = 0
        if (excess := np.where(links > 1, links - self.most, 0)).max() > 0:
            v = int(excess.argmax())
            raise self._clash(
                f": node {shown(self.origin.nodes[v])} is a cut vertex with terminals "
                f"on {links[v]} sides, but its limit is {self.most[v]}"
            )

    def check_paths(self) -> None:
        """Raise if each path to a terminal passes a node that cannot forward."""
        instance = self.instance
        arcs = instance.links.arcs
        forwards = self.is_root | (self.children > 0)
        passable = rows(arcs.select(forwards[arcs.tail]), instance.size)
        hops = fewest_arcs(passable, ROOT).distance
        if (late := self.is_needed & (hops > instance.limit)).any():
            within = " within the hop limit" * bool(hops[late].min() < np.inf)
            raise self._clash(
                f": each path{within} to {named(self.origin.nodes_of(late))} passes "
                "a node whose limit is below 2",
                late,
            )

    def check_sum(self) -> None:
        """Raise if all nodes together have too few ports. A relay takes one itself."""
        gain = np.maximum(self.children - 1, 0)
        is_fixed = self.is_root | self.is_needed
        ports = int(np.where(is_fixed, self.children, gain).sum())
        if ports < self.count:
            raise self._clash(
                f": it leaves ports for the links to only {ports} of the {self.count} "
                "terminals that need one"
            )

    def check_levels(self) -> None:
        """Raise if too few nodes fit within a depth, with the most ports on top."""
        instance = self.instance
        if instance.diameter is not None:
            return self._check_diameter(instance.diameter)
        ports = int(self.children[self.is_root].sum())
        limit = instance.limit - self.top
        needed = np.cumsum(np.bincount(limit[self.is_needed]))
        held = _held(ports, self.children[~self.is_root], len(needed))
        if (needed > held).any():
            k = int((needed > held).argmax())
            rule = "k" if k in (self.origin.k, instance.k - self.top) else "hop_limits"
            raise self._clash(
                f" and {rule} together: {needed[k]} terminals must be within {k} hop"
                f"{'s' * (k != 1)}, "
                f"where such degrees leave room for {held[k]} nodes",
                self.is_needed & (limit <= k),
            )

    def _check_diameter(self, diameter: int) -> None:
        """Raise if too few nodes fit around a centre, with the most ports on top."""
        centres = 1 + diameter % 2
        most = np.sort(self.most)[::-1]
        ports = int(most[:centres].sum()) - 2 * (centres - 1)
        depths = min(diameter // 2, self.instance.size) + 1
        held = centres + _held(max(ports, 0), most[centres:] - 1, depths)[-1]
        if held <= self.count:
            raise self._clash(
                f" and diameter together: such degrees leave room for {held} nodes "
                f"within the diameter {diameter}, but there are {self.count + 1} "
                "terminals"
            )


def _held(ports: int, children: Ints, depths: int) -> Ints:
    """Return for each depth from 0 the most nodes that fit below some ports.

    The nodes within a depth take the given ports, or those of the nodes within one
    less. Those offer the most if they are the nodes that may have the most children.
    """
    below = np.r_[0, np.cumsum(np.sort(np.maximum(children, 0))[::-1])].tolist()
    held = [0]
    for _ in range(1, depths):
        held.append(min(ports + below[held[-1]], len(children)))
    return np.array(held)
