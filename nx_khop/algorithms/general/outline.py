"""What an instance's size and limit say of the graphs on which it can be solved."""

import math
from functools import cached_property

from nx_khop.algorithms.layered.unrolling import unrolled_size
from nx_khop.algorithms.record import Record

# Each depth has its own cells, so beyond this limit even the first ones are many.
FEW_LEVELS = 6

# What the solver keeps for one arc of a layered graph at its peak, in bytes.
ARC_BYTES = 80

# The plain problem is solved first if a good tree for it is at most this much too deep.
NEARLY_FITS = 1.15

# Layers are deep from so many arcs, if they have so many copies of the average edge.
DEEP_ARCS = 30_000
DEEP_COPIES = 8


class Outline:
    def __init__(self, record: Record, small_graph: float) -> None:
        self.record = record
        self.instance = record.instance
        self._small_graph = small_graph

    @cached_property
    def exact_arcs(self) -> float:
        """The arcs of the layered graph; infinite if they are not to be listed."""
        if not (self.has_limit() and self.instance.links.listable):
            return math.inf
        return unrolled_size(self.instance, self.record.resources)

    @property
    def arcs_in_memory(self) -> float:
        return self.record.resources.memory / ARC_BYTES

    def has_limit(self) -> bool:
        return not self.instance.unlimited

    def exact_graph_is_small(self) -> bool:
        return self.exact_arcs <= min(self._small_graph, self.arcs_in_memory)

    def exact_graph_fits(self) -> bool:
        return self.exact_arcs < math.inf and self.exact_arcs <= self.arcs_in_memory

    def cells_come_first(self) -> bool:
        """The exact graph is slow or does not fit, and a cell for each copy would."""
        instance = self.instance
        fit = instance.k * instance.size <= self.arcs_in_memory
        large = (
            instance.closure and self.has_limit() and not self.exact_graph_is_small()
        )
        # Cells have no layer that stands for all deeper ones, and no central link.
        as_deep = instance.layers == instance.k
        only_way = not instance.links.listable and instance.k <= 2 * FEW_LEVELS
        return fit and large and (as_deep or only_way) and instance.centres < 2

    def limit_may_not_bind(self) -> bool:
        """A cheap guess at whether a cheapest tree could fit the hop limit anyway."""
        instance = self.instance
        if instance.closure:
            return instance.hub_costs is None and instance.k**2 >= len(
                instance.terminals
            )
        least = (instance.depth_window[0] + instance.reserve)[instance.terminals].max()
        return instance.unlimited or bool(instance.k >= NEARLY_FITS * least + 1)

    def layers_are_deep(self) -> bool:
        """So a round of the plain LP costs little beside one of the layered LP."""
        many = max(DEEP_ARCS, DEEP_COPIES * len(self.instance.links.arcs.cost))
        return not self.instance.closure and many <= self.exact_arcs < math.inf
