"""Handle parallel arcs, which matter where the dearer one is the shorter."""

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints


def _pairs(arcs: Arcs, size: int) -> Ints:
    return arcs.tail.astype(np.int64) * size + arcs.head


def undominated(arcs: Arcs, length: Floats | Ints, size: int) -> Ints:
    """Return the arcs that no parallel one beats or equals in both cost and length."""
    pair = _pairs(arcs, size)
    order = np.lexsort((length, arcs.cost, pair))
    group = np.cumsum(np.diff(pair[order], prepend=-1) != 0)
    # Along this order an arc stays if it is the shortest of its pair so far.
    rank = np.unique(length, return_inverse=True)[1][order] - group * (len(order) + 1)
    return np.sort(order[np.diff(np.minimum.accumulate(rank), prepend=0) < 0])


def ends_of_parallels(arcs: Arcs, size: int) -> Flags:
    pair = np.sort(_pairs(arcs, size))
    flags = np.zeros(size, np.bool_)
    flags[np.ravel(np.divmod(pair[1:][pair[1:] == pair[:-1]], size))] = True
    return flags


class ArcIndex:
    """An index that finds an arc by its ends and its cost."""

    def __init__(self, arcs: Arcs, size: int) -> None:
        pair = _pairs(arcs, size)
        self._size = size
        self._order = np.lexsort((arcs.cost, pair))
        self._pair = np.append(pair[self._order], size * size)
        self._cost = np.append(arcs.cost[self._order], 0)

    def find(self, links: Arcs) -> Ints:
        """Return each link's dearest arc that costs no more, or else the cheapest."""
        wanted = _pairs(links, self._size)
        place = self._pair.searchsorted(wanted)
        while (
            onward := (self._pair[place + 1] == wanted)
            & (self._cost[place + 1] <= links.cost)
        ).any():
            place += onward
        return self._order[place]
