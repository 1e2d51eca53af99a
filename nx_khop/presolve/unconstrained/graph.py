"""The graph that the reductions change, with the way back to the instance's arcs.

A reduction deletes links, contracts them, or replaces a node by pairs of its links.
Each new link remembers the two that it replaces, so a tree of the small graph can be
expanded into one of the instance.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, join, numbered_rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.forests import components
from nx_khop.arrays.indexing import marked, stable_order, sum_by
from nx_khop.arrays.parallels import cheapest_parallel
from nx_khop.arrays.paths import turned
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, Links
from nx_khop.model.tree import Tree, tree_of

GONE = -1


@dataclass(frozen=True)
class ReducedGraph:
    """A reduced graph, whose optimum plus `settled` is that of the instance.

    Each link has a *name*. The first names are the instance's own arcs, and each later
    one stands for two earlier ones. Node 0 is the root, and counts as a terminal.
    """

    instance: Instance
    links: Arcs  # from cheap to dear; each edge stands once
    name: Ints  # (links,)
    is_terminal: Flags  # (nodes,) those that each tree has
    prize: Floats  # (nodes,) of the others
    place: Ints  # (the instance's nodes,) the node that each is a part of, or GONE
    halves: Ints  # (later names, 2)
    contracted: Ints  # the names that join each tree that reaches them
    settled: float  # what those cost, and the prizes that are lost

    @property
    def size(self) -> int:
        return len(self.is_terminal)

    @property
    def is_wanted(self) -> Flags:
        """The nodes at which a tree may end."""
        return self.is_terminal | (self.prize > 0)

    @cached_property
    def _rows(self) -> tuple[Adjacency, Ints]:
        link = np.arange(2 * self.links.number) // 2
        both = np.c_[self.links.tail, self.links.head]
        arcs = Arcs(both.ravel(), both[:, ::-1].ravel(), self.links.cost[link])
        outgoing, order = numbered_rows(arcs, self.size)
        return outgoing, link[order]

    @property
    def outgoing(self) -> Adjacency:
        return self._rows[0]

    @property
    def link_of_arc(self) -> Ints:
        return self._rows[1]

    def as_instance(self) -> Instance:
        """Return the graph as an instance. The root must reach each node."""
        links = Links(self.outgoing.arcs(), self.size, True, closure=False)
        terminals = np.flatnonzero(self.is_wanted)[1:].astype(np.int32)
        whole = self.instance.total_prize
        instance = Instance(links, terminals, self.size - 1, total_prize=whole)
        return instance.with_prizes(np.where(self.is_terminal, np.inf, self.prize))

    def lifted(self, tree: Tree) -> Tree:
        """Return the instance's tree for one of this graph."""
        chosen = self.links.lie_in(tree.parent) | self.links.reverse().lie_in(
            tree.parent
        )
        arcs = self.instance.links.arcs
        first = arcs.number
        is_used = np.zeros(first + len(self.halves), np.bool_)
        names = np.r_[self.name[chosen], self.contracted]
        while len(names := np.unique(names[~is_used[names]])):
            is_used[names] = True
            names = self.halves[names[names >= first] - first].ravel()
        used = arcs.select(is_used[:first])
        return tree_of(self.instance, turned(used, self.instance.size, ROOT))

    def with_links(self, kept: Flags) -> "ReducedGraph":
        return replace(self, links=self.links.select(kept), name=self.name[kept])

    def _exactly(self, amounts: Floats) -> Floats:
        """Return amounts rounded to the unit of cost, which differences may lose."""
        unit = self.instance.cost_unit
        if self.instance.prizes is None or not unit:
            return amounts
        return np.where(amounts < 2**40 * unit, np.rint(amounts / unit) * unit, amounts)

    def renumbered(self, number: Ints) -> "ReducedGraph":
        """Return the graph in new numbers, with the nodes of each number merged.

        The number GONE deletes a node. Loops and dearer parallel links go too.
        """
        number = np.append(number, GONE).astype(np.int32)
        size = int(number.max()) + 1
        tail, head, cost = self.links.renumbered(number)
        links = Arcs(np.minimum(tail, head), np.maximum(tail, head), cost)
        stay = np.flatnonzero((tail != head) & (links.tail != GONE))
        stay = stay[cheapest_parallel(links.select(stay), size)]
        stay = stay[stable_order(links.cost[stay])]
        is_terminal = marked(number[:-1][self.is_terminal], size + 1)
        prize = sum_by(number[:-1] % (size + 1), self.prize, size + 1)
        return replace(
            self,
            links=links.select(stay),
            name=self.name[stay],
            is_terminal=is_terminal[:-1],
            prize=np.where(is_terminal, 0, self._exactly(prize))[:-1],
            settled=self.settled + float(prize[-1]),
            place=number[self.place],
        )

    def with_nodes(self, kept: Flags) -> "ReducedGraph":
        return self.renumbered(np.where(kept, np.cumsum(kept) - 1, GONE))

    def with_contracted(self, which: Flags) -> "ReducedGraph":
        """Return the graph with some links paid for, and their ends merged.

        The merged node is a terminal, unless the links were free.
        """
        tail, _, cost = links = self.links.select(which)
        number = np.unique(components(links, self.size)[1], return_inverse=True)[1]
        return replace(
            self,
            is_terminal=self.is_terminal | marked(tail[cost > 0], self.size),
            contracted=np.r_[self.contracted, self.name[which]],
            settled=self.settled + float(cost.sum()),
        ).renumbered((number - number[ROOT]) % (number.max() + 1))

    def with_bypassed(self, nodes: Flags, pairs: Ints, through: Ints) -> "ReducedGraph":
        """Return the graph with pairs of links in place of some nodes.

        No two of those nodes are neighbours. A pair is the link into the node that it
        goes through, and the one out of it. It costs less by the node's prize.
        """
        tail, head, cost = self.links
        one, other = (tail[pairs] + head[pairs] - through[:, None]).T
        first = self.instance.links.arcs.number + len(self.halves)
        both = self._exactly(cost[pairs].sum(axis=1) - self.prize[through])
        return replace(
            self,
            links=join(self.links, Arcs(one, other, both)),
            name=np.r_[self.name, first + np.arange(len(pairs))],
            halves=np.r_[self.halves, self.name[pairs]],
        ).with_nodes(~nodes)


def reduced_graph(instance: Instance) -> ReducedGraph:
    """Return the graph of an instance on undirected edges in which no limit binds."""
    arcs = instance.links.arcs
    nodes = np.arange(instance.size)
    return ReducedGraph(
        instance,
        arcs,
        name=np.arange(arcs.number),
        is_terminal=instance.is_required & ~instance.is_customer,
        prize=np.where(instance.is_customer, instance.prize, 0),
        place=nodes,
        halves=np.zeros((0, 2), np.int64),
        contracted=np.zeros(0, np.int64),
        settled=0.0,
    ).renumbered(nodes)
