"""Rows that the LP takes besides its flows: ``coefficients . use <= limit``.

For any multipliers m >= 0, charge each arc m x its coefficients, and take m x the
limits off the bound. A tree that keeps the rows is no dearer for that, so bounds and
reduced costs hold for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.model.cost_unit import ROUNDING
from nx_khop.model.layered_graph import LayeredGraph


class Entries(NamedTuple):
    """The coefficients that are not 0, at most one for each row and arc."""

    row: Ints  # (entries,)
    arc: Ints  # (entries,)
    coefficient: Floats  # (entries,)


class Rows(ABC):
    """Each keeps its number while the search deletes arcs."""

    @abstractmethod
    def limits(self) -> Floats:
        """One for each row, never negative. It may fall during a search."""

    @abstractmethod
    def entries(self, graph: LayeredGraph) -> Entries: ...

    def charges(self, graph: LayeredGraph, multipliers: Floats) -> Floats:
        """What each arc costs more."""
        row, arc, coefficient = self.entries(graph)
        charges = np.bincount(arc, multipliers[row] * coefficient, len(graph.arcs.cost))
        return charges.astype(np.float64, copy=False)

    def on_copies(self, parent: Ints) -> "Rows":
        """For a graph whose nodes are copies of these."""
        return self


class Constraint(Rows):
    """A rule that is rows on a tree's links. Workers get it by pickling.

    No coefficient is negative, so a subtree keeps them too.
    """

    name: str  # the keyword, by which shortcuts opt in

    @abstractmethod
    def on_links(self, tail: Ints, head: Ints) -> Entries:
        """The entries of some links between the instance's nodes, by their places."""

    def entries(self, graph: LayeredGraph) -> Entries:
        tail, head, _ = graph.arcs
        links = np.flatnonzero(~graph.is_penalty_node(head))
        found = self.on_links(graph.vertex[tail[links]], graph.vertex[head[links]])
        return found._replace(arc=links[found.arc])

    def for_graph(self, graph: LayeredGraph) -> Rows:
        """Those that the LP takes. They may be stronger, if each tree keeps them."""
        return self

    def on_nodes(self, kept: Flags) -> "Constraint":
        """For a reduction that names the rule."""
        raise NotImplementedError

    def below_extra_root(self, centres: int) -> "Constraint":
        """If the rule combines with a diameter: each node's number is one more."""
        raise NotImplementedError

    def cannot_relay(self) -> Flags | bool:
        """The nodes that no path may pass, which a chain must not hide."""
        return False

    def is_kept_by(self, links: Arcs) -> bool:
        row, _, coefficient = self.on_links(links.tail, links.head)
        limits = self.limits()
        sums = np.bincount(row, coefficient, len(limits))
        return bool((sums <= limits * (1 + ROUNDING)).all())


class Stacked(Rows):
    """Several sets of rows, or none, numbered through."""

    def __init__(self, sets: Sequence[Rows]) -> None:
        self.sets = sets

    def limits(self) -> Floats:
        return np.concatenate([np.zeros(0), *(rows.limits() for rows in self.sets)])

    def entries(self, graph: LayeredGraph) -> Entries:
        parts = [Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        first = 0
        for rows in self.sets:
            found = rows.entries(graph)
            parts.append(found._replace(row=first + found.row))
            first += len(rows.limits())
        return Entries(*map(np.concatenate, zip(*parts)))

    def charges(self, graph: LayeredGraph, multipliers: Floats) -> Floats:
        ends = np.cumsum([len(rows.limits()) for rows in self.sets])
        parts = zip(self.sets, np.split(multipliers, ends))
        return reduce(np.add, (rows.charges(graph, own) for rows, own in parts))

    def on_copies(self, parent: Ints) -> Rows:
        return Stacked([rows.on_copies(parent) for rows in self.sets])
