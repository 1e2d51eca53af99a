"""The Lagrange multipliers of the side constraints, as the LP's steps need them.

They are dual variables like the potentials, and move in the same steps. Any multipliers
that are not negative give a valid bound, as `model.rows` shows.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import group
from nx_khop.arrays.compiled import Floats, Ints
from nx_khop.arrays.indexing import greatest_by, sum_by
from nx_khop.lp.primal_dual import Multipliers, Primal
from nx_khop.model.cost_unit import UP
from nx_khop.model.instance import Instance
from nx_khop.model.layered_graph import LayeredGraph
from nx_khop.model.rows import Rows, Stacked

# Most calls have none, and to lay out nothing would take 3 % of a small one.
_NO_ROWS = Multipliers(*np.zeros((len(Multipliers._fields), 0)))._replace(
    arc=np.zeros(0, np.int64),
    start=np.zeros(1, np.int64),
    row=np.zeros(0, np.int64),
)


# The use of an arc in a row is a variable of its own, since a row may reward it. It has
# the inertia of one flow, and so many more for each block of flows, with which it must
# move anyway. More lets the multipliers move faster, and swing more.
INERTIA = 2


class Relaxation(NamedTuple):
    """Rows that are moved into the costs of the arcs, with their multipliers."""

    rows: Rows
    multipliers: Floats  # (rows,)

    @property
    def credit(self) -> float:
        """The most that a tree which keeps the rows is charged."""
        if not len(self.multipliers):
            return 0.0
        return float(self.multipliers @ self.rows.limits()) * UP

    def charged(self, graph: LayeredGraph) -> LayeredGraph:
        """Return the graph with the multipliers' charges added to its costs."""
        if not len(self.multipliers):
            return graph
        cost = graph.arcs.cost + self.rows.charges(graph, self.multipliers)
        return graph._replace(arcs=graph.arcs._replace(cost=cost))

    def on_working_set(
        self, graph: LayeredGraph, working: Ints, primal: Primal
    ) -> Multipliers:
        """Return the rows on the working set, and add their charges to the primal."""
        count = len(self.multipliers)
        if not count:
            return _NO_ROWS
        row, place, coefficient = self.rows.entries(graph.keep(working))
        start, order = group(place, len(working))
        row, place, coefficient = row[order], place[order], coefficient[order]
        rows_of_arc = np.diff(start)
        arcs = np.flatnonzero(rows_of_arc)
        limit = self.rows.limits()
        largest = greatest_by(row, np.abs(coefficient), count)
        # A row that is idle would only lower the bound by its limit.
        anchor = np.where((largest > 0) | (limit == 0), self.multipliers, 0)
        largest[largest == 0] = 1
        inertia = 1.0 + INERTIA * np.diff(primal.start)
        # An arc's rows share its step. Squares of the coefficients might overflow.
        step = (primal.step * rows_of_arc / inertia)[place]
        squares = sum_by(row, step * (coefficient / largest[row]) ** 2, count)
        squares = np.where(squares > 0, squares, primal.step.min())
        cost = graph.arcs.cost[working[arcs]]
        use = primal.use[arcs]
        primal.inertia[arcs] = inertia[arcs]
        with np.errstate(over="ignore"):
            norm = largest * np.sqrt(squares)
            charged = cost + np.bincount(place, anchor[row] * coefficient)[arcs]
            primal.charge[arcs] = primal.step[arcs] * charged - inertia[arcs] * use
        return Multipliers(
            arc=arcs,
            cost=cost,
            before=use,
            first=use.copy(),
            start=np.append(start[arcs], len(row)),
            row=row,
            coefficient=coefficient,
            activity=np.zeros(count),
            limit=limit,
            norm=norm,
            value=anchor.copy(),
            anchor=anchor,
        )


def relaxed(graph: LayeredGraph, instance: Instance, *others: Rows) -> Relaxation:
    """Return some rows and then those of the constraints, with multipliers of 0."""
    rows = Stacked([*others, *(each.for_graph(graph) for each in instance.constraints)])
    return Relaxation(rows, np.zeros(len(rows.limits())))
