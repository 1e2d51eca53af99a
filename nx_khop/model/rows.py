"""Side constraints: rows ``coefficients . use <= limit`` on the use of the arcs.

They enter the bound by Lagrangian relaxation. For any multipliers m >= 0, charge each
arc m x its coefficients, and take m x the limits off the bound. A tree that keeps the
rows is no dearer for that, so bounds and reduced costs hold for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import sum_by
from nx_khop.model.cost_unit import UP
from nx_khop.model.layered_graph import LayeredGraph


class Entries(NamedTuple):
    """The coefficients that are not 0, at most one for each row and arc."""

    row: Ints  # (entries,)
    arc: Ints  # (entries,)
    coefficient: Floats  # (entries,)


class Rows(ABC):
    """Rows on the arcs of a layered graph. They keep their numbers as arcs go."""

    grows = False  # whether `separated` may add rows

    @abstractmethod
    def limits(self) -> Floats:
        """Return each row's right side. It is never negative, and may fall later."""

    @abstractmethod
    def entries(self, graph: LayeredGraph) -> Entries: ...

    def charges(self, graph: LayeredGraph, multipliers: Floats) -> Floats:
        """Return what the multipliers add to the cost of each arc."""
        row, arc, coefficient = self.entries(graph)
        return sum_by(arc, multipliers[row] * coefficient, graph.arcs.number)

    def on_copies(self, parent: Ints) -> "Rows":
        """Return the rows for a graph whose nodes are copies of their `parent`."""
        return self

    def separated(
        self, used: Arcs, multipliers: Floats, rng: np.random.Generator
    ) -> tuple["Rows", Floats]:
        """Return the rows and their multipliers, with new rows that the LP violates.

        `used` has the LP's links, with their use in place of a cost. A new row has the
        multiplier 0, and only a row with that multiplier may go.
        """
        return self, multipliers


class Constraint(ABC):
    """A user's rule on whole trees, which the LP gets as rows.

    A subtree keeps the rule too. It must be picklable, for the workers of a trade-off.
    """

    name: str  # the keyword, by which dominance rules opt in

    @abstractmethod
    def is_kept_by(self, links: Arcs) -> bool: ...

    @abstractmethod
    def for_graph(self, graph: LayeredGraph) -> Rows:
        """Return the rows for the LP, which each tree that keeps the rule keeps too."""

    def with_copies(self, graph: LayeredGraph, memory: float) -> LayeredGraph:
        """Return the graph with any further copies that make the rows stronger."""
        return graph

    def on_nodes(self, kept: Flags) -> "Constraint":
        """Return the constraint on the nodes that a reduction keeps."""
        raise NotImplementedError

    def below_extra_root(self, centres: int) -> "Constraint":
        """Return the constraint for a centre's instance, in which node v is v + 1."""
        raise NotImplementedError

    def cannot_relay(self, arcs: Arcs) -> Flags | bool:
        """Return the nodes that a chain of these arcs must not hide."""
        return False


class LinkConstraint(Constraint, Rows):
    """A constraint that a few fixed rows state exactly. No coefficient is negative."""

    @abstractmethod
    def on_links(self, tail: Ints, head: Ints) -> Entries:
        """Return the coefficients of some links between the instance's nodes."""

    def entries(self, graph: LayeredGraph) -> Entries:
        tail, head, _ = graph.arcs
        links = np.flatnonzero(~graph.is_penalty_node(head))
        found = self.on_links(graph.vertex[tail[links]], graph.vertex[head[links]])
        return found._replace(arc=links[found.arc])

    def for_graph(self, graph: LayeredGraph) -> Rows:
        return self

    def is_kept_by(self, links: Arcs) -> bool:
        row, _, coefficient = self.on_links(links.tail, links.head)
        limits = self.limits()
        sums = sum_by(row, coefficient, len(limits))
        return bool((sums <= limits * UP).all())


class Stacked(Rows):
    """Several sets of rows, or none, numbered one after another."""

    def __init__(self, sets: Sequence[Rows]) -> None:
        self.sets = sets
        self.grows = any(rows.grows for rows in sets)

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

    def _parts(self, multipliers: Floats) -> Iterator[tuple[Rows, Floats]]:
        ends = np.cumsum([len(rows.limits()) for rows in self.sets])
        return zip(self.sets, np.split(multipliers, ends))

    def charges(self, graph: LayeredGraph, multipliers: Floats) -> Floats:
        parts = self._parts(multipliers)
        return reduce(np.add, (rows.charges(graph, own) for rows, own in parts))

    def separated(
        self, used: Arcs, multipliers: Floats, rng: np.random.Generator
    ) -> tuple[Rows, Floats]:
        parts = self._parts(multipliers)
        sets, values = zip(*(rows.separated(used, own, rng) for rows, own in parts))
        return Stacked(sets), np.concatenate(values)

    def on_copies(self, parent: Ints) -> Rows:
        return Stacked([rows.on_copies(parent) for rows in self.sets])
