"""The cells at each depth, and the first coarse ones."""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Arcs, by_cost, join, rows
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.partition import Partition, halve, one_cell, singletons
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.instance import Instance
from nx_khop.model.labels import nearest_hubs, open_labels
from nx_khop.model.links import ROOT
from nx_khop.model.radii import hub_radii, openings, witnesses
from nx_khop.model.record import Record

# With this share of the vertices as cells, single vertices are worth their cost.
NEARLY_ALL = 0.3

# A hub is taken to cost so many first reaches of its own level.
OPENING = 2.0

# The first reach, in radii at that cost. Less lists fewer arcs, and proves less.
REACH = 0.82

# The cells whose radius is measured, for each node that they serve and besides.
MEASURED = 4, 1000

# Up to so many sites are each a cell from the start.
FEW_SITES = 300

# The parts into which a step cuts a cell.
PARTS = 4


class Level(NamedTuple):
    """The vertices that may have one depth, and the lengths of the links into them."""

    cells: Partition
    limit: Floats  # (cells,) each link into the cell is shorter than this
    reach: Floats  # (cells,) the links below this are arcs; one stands in for the rest

    def keep(self, which: Flags) -> "Level":
        return Level(self.cells.keep(which), self.limit[which], self.reach[which])


class Terrain(NamedTuple):
    """What all levels of one instance share."""

    edges: Arcs  # between the hubs, in both directions and by cost
    limits: list[Floats]  # (k,) the limit of each vertex at each depth from 1


def survey(instance: Instance) -> Terrain:
    links = instance.links
    arcs = links.arcs
    edges = arcs if links.symmetric else by_cost(join(arcs, arcs.reverse()))
    if len(instance.hubs) < instance.size - 1:
        edges = _between_hubs(instance, edges)
    limits = [np.full(instance.size, np.inf)] + [links.useless_from] * (instance.k - 1)
    return Terrain(edges, limits)


def _between_hubs(instance: Instance, edges: Arcs) -> Arcs:
    """Join two hubs where the regions that are nearest to them touch."""
    distance, _, hub = shortest_paths(rows(edges, instance.size), instance.hubs)
    tail, head, cost = edges.select(hub[edges.tail] != hub[edges.head])
    return by_cost(Arcs(hub[tail], hub[head], distance[tail] + cost + distance[head]))


def by_node(by_level: list[Floats]) -> Floats:
    """A value for each cell of each level, as one for each node of their graph."""
    return np.concatenate([[0.0], *by_level])


def node_hub_costs(instance: Instance, levels: list[Level]) -> Floats:
    """The least hub cost in each cell. The last level holds leaves, which pay none."""
    *of_hubs, last = levels
    hub_costs = [level.cells.least(instance.hub_cost) for level in of_hubs]
    return by_node([*hub_costs, np.zeros(last.cells.number)])


def first_levels(record: Record, terrain: Terrain, detail: float) -> list[Level]:
    """So many cells for each node that the best tree has within their depth."""
    instance = record.instance
    label = open_labels(instance, record.tree, instance.k)
    others = (np.arange(instance.size) != ROOT) & (instance.hub_cost < np.inf)
    opening = openings(instance)
    cells = one_cell(terrain.edges, others, 4 * opening.max())
    has_sites = instance.links.has_sites
    # With two hops and no customers the opening costs are exact, so the radii are proven.
    are_limits = (
        instance.k == 2 and instance.prizes is None and instance.links.symmetric
    )
    sites = np.flatnonzero(instance.links.root_arc < np.inf)[1:]
    has_few_sites = has_sites and not instance.centres and len(sites) <= FEW_SITES
    if instance.has_free_root:  # the big M says nothing of what a hub costs
        opening = np.minimum(opening, record.tree.paid[label > 1].max() or np.inf)
    levels = []
    for depth, limits in enumerate(terrain.limits, 1):
        if depth < instance.k:
            members = label <= depth
            cells = _finer(record, terrain, cells, int(detail * members.sum()))
        else:
            members = instance.is_terminal
            cells = singletons(instance.terminals, instance.size)
        own = (
            singletons(sites, instance.size) if has_few_sites and depth == 1 else cells
        )
        reach = limit = own.greatest(limits)
        if depth == instance.k:
            members = witnesses(instance) | instance.is_customer
            limit = np.minimum(limit, instance.prize[instance.terminals])
            limit = np.where(_takes_links(instance), limit, 0)
        # The links out of a centre or few sites are long and few, so all are listed.
        if depth > (2 if instance.centres or has_few_sites else 1):
            radius = _radii(record, opening, cells, members, are_limits)
            opening = cells.spread_out(OPENING * REACH * radius, 0)
            if are_limits:
                limit = np.minimum(limit, np.nextafter(radius, np.inf))
            reach = np.minimum(REACH * radius, limit)
        levels.append(Level(own, limit, reach))
    return levels


def _takes_links(instance: Instance) -> Flags:
    """The terminals whose node of the last level a link from a hub may enter."""
    limit = instance.limit[instance.terminals]
    return (limit == instance.k) | (
        instance.is_charged[instance.terminals] & (limit > 1)
    )


def _finer(record: Record, terrain: Terrain, cells: Partition, count: int) -> Partition:
    hubs = len(record.instance.hubs)
    if count > NEARLY_ALL * (hubs + 1):
        order = np.argsort(cells.cell, kind="stable")
        return singletons(order[-hubs:], record.instance.size)
    while cells.number < count:
        record.resources.check()
        cells = halve(terrain.edges, cells, _widest(cells, count))[0]
    return cells


def _widest(cells: Partition, count: int) -> Flags:
    """The cells to halve on the way to a count. The LP would pick the widest."""
    width = np.where(cells.sizes > 1, cells.width, -1)
    order = np.argsort(-width, kind="stable")[: count - cells.number]
    order = order[width[order] >= 0]
    which = np.zeros(cells.number, np.bool_)
    which[order[: max(cells.number // 2, int((width > width.max() / 2).sum()), 1)]] = 1
    return which


def _radii(
    record: Record, opening: Floats, cells: Partition, served: Flags, exact: bool
) -> Floats:
    """The distance from the level above at which a cell's centre would pay as a hub.

    If a guess will do and the cells are far more than those served, most take the value
    of a near one.
    """
    instance = record.instance
    most = MEASURED[0] * int(served.sum()) + MEASURED[1]
    stride = 1 if exact else cells.number // most + 1
    measured = nearest_hubs(instance)[cells.centre[::stride]]
    at_centres = np.zeros(instance.size)
    at_centres[measured] = opening[measured]
    offset = np.where(served, 0, np.inf)
    radius = hub_radii(instance, at_centres, offset, record.resources)
    if stride > 1:
        source = shortest_paths(instance.links.incoming, measured).source
        radius = np.where(source < 0, opening, radius[source])
    return radius[cells.centre]


def quarter(
    terrain: Terrain, depth: int, level: Level, which: Flags
) -> tuple[Level, Ints]:
    """Cut some cells in four. Also return the old number of each new cell."""
    cells = level.cells
    parent = np.arange(cells.number)
    for _ in range(2 if which.any() else 0):
        cells, step = halve(terrain.edges, cells, which[parent])
        parent = parent[step]
    limit = np.minimum(level.limit[parent], cells.greatest(terrain.limits[depth - 1]))
    return Level(cells, limit, np.minimum(level.reach[parent], limit)), parent
