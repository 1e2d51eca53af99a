"""Handle parallel arcs, which matter where the dearer one is the shorter.

Under a limit on length a tree may need either. So an arc is dropped only if another
beats it in both, and an arc is identified by its ends together with its cost.
"""

import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.compiled import Flags, Floats, Ints
from nx_khop.arrays.indexing import marked


def _pairs(arcs: Arcs, size: int) -> Ints:
    return arcs.tail.astype(np.int64) * size + arcs.head


def cheapest_parallel(arcs: Arcs, size: int) -> Ints:
    """Return the cheapest arc between each two nodes, in the order of their ends."""
    pair = _pairs(arcs, size)
    order = np.lexsort((arcs.cost, pair))
    return order[np.diff(pair[order], prepend=-1) != 0]


def undominated(arcs: Arcs, length: Floats | Ints, size: int) -> Ints:
    """Return the arcs that no parallel one beats in cost and length; one of equals."""
    pair = _pairs(arcs, size)
    order = np.lexsort((length, arcs.cost, pair))
    group = np.cumsum(np.diff(pair[order], prepend=-1) != 0)
    # Along this order an arc stays if it is the shortest of its pair so far.
    rank = np.unique(length, return_inverse=True)[1][order] - group * (len(order) + 1)
    return np.sort(order[np.diff(np.minimum.accumulate(rank), prepend=0) < 0])


def ends_of_parallels(arcs: Arcs, size: int) -> Flags:
    """Return the nodes at which parallel arcs start or end."""
    pair = np.sort(_pairs(arcs, size))
    return marked(np.ravel(np.divmod(pair[1:][pair[1:] == pair[:-1]], size)), size)


class ArcIndex:
    """An index that finds an arc by its ends and its cost."""

    def __init__(self, arcs: Arcs, size: int) -> None:
        keys = _pairs(arcs, size) + 1j * arcs.cost  # which sort by the real part first
        self._size = size
        self._order = np.argsort(keys)
        self._keys = keys[self._order]

    def find(self, links: Arcs) -> Ints:
        """Return each link's dearest arc that costs no more, or else the cheapest."""
        pair = _pairs(links, self._size)
        last = self._keys.searchsorted(pair + 1j * links.cost, "right") - 1
        return self._order.take(
            np.maximum(last, self._keys.searchsorted(pair)), mode="clip"
        )
