"""Find where a tree of edges with a small diameter can have its centre.

A node within h hops of each terminal is the centre of a tree of diameter 2 h, and an
edge that has an end so near to each is that of one of diameter 2 h + 1. A search from
one terminal bounds this for all centres at once. Searches from the most promising
centre and from its farthest terminal take turns, and seldom are many needed.
"""

from typing import NamedTuple

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, Arcs, join
from nx_khop.arrays.compiled import Flags, Ints
from nx_khop.arrays.indexing import marked
from nx_khop.arrays.paths import fewest_arcs
from nx_khop.run.resources import Resources

# Searches from terminals after which any centre that works will do.
ENOUGH_SEARCHES = 8

# The arcs that the searches may scan whatever the clock says.
FREE_SCANS = 2e7


class Centres(NamedTuple):
    best: Ints  # the two ends of the best centre found; a node stands twice
    works: int  # its diameter
    least: int  # no tree has a smaller one
    possible: Flags  # (nodes,) all that may be in the centre for the diameter in hand


def find_centres(
    graph: Adjacency, terminals: Ints, diameter: int, resources: Resources
) -> Centres:
    """Return the centres once one works, the least diameter is known or time is up."""
    arcs = graph.arcs()
    nodes = np.arange(graph.size)
    one, other, _ = join(Arcs(nodes, nodes, np.zeros(graph.size)), arcs.one_way())
    is_edge = one != other
    at_least = is_edge.astype(np.int64)
    best = np.array([terminals[0]] * 2)
    works = 2 * graph.size
    far = terminals[0]
    searches = 0
    while at_least.min() < works:
        if works <= diameter and searches >= ENOUGH_SEARCHES:
            break
        if searches and searches * len(one) > FREE_SCANS and resources.remaining <= 0:
            break
        searches += 1
        hops = fewest_arcs(graph, far).distance.astype(np.int64)
        needed = 2 * np.minimum(hops[one], hops[other]) + is_edge
        at_least = np.maximum(at_least, needed)
        i = at_least.argmin()
        ends = np.array([one[i], other[i]])
        hops = fewest_arcs(graph, ends).distance.astype(np.int64)
        far = terminals[hops[terminals].argmax()]
        if 2 * hops[far] + is_edge[i] < works:
            best = ends
            works = int(2 * hops[far] + is_edge[i])
    chosen = (at_least <= diameter) & (is_edge == diameter % 2)
    possible = marked(np.r_[one[chosen], other[chosen]], graph.size)
    return Centres(best, works, int(at_least.min()), possible)
