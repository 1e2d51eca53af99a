"""Find a likely place for a free root, and a first tree from there.

Without terminals that is the largest prize. Otherwise it is a node that reaches each
terminal within its limits, which a few searches from the terminals find or rule out.
"""

from typing import Any

import numpy as np

from nx_khop.arrays.adjacency import Adjacency, rows
from nx_khop.arrays.compiled import Floats
from nx_khop.arrays.paths import fewest_arcs, shortest_paths
from nx_khop.heuristics.starts import cut_back
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT, without_root
from nx_khop.model.tree import UNUSED, Tree, parents_in, trimmed

# The terminals from which possible roots are ruled out, each by a few searches.
MOST_PROBES = 30


def _overrun(instance: Instance, lengths: Adjacency, v: int, ends: Any) -> Floats:
    """Return how late the paths between v and all nodes are, by the limits at `ends`.

    It is above 0 where a limit is broken, and infinite where there is no path.
    """
    hops = fewest_arcs(lengths, v).distance
    if instance.closure:
        hops[(hops > 0) & (hops < np.inf)] = 1
    overrun = hops + 1 - instance.limit[ends]
    if instance.length_limits is not None:
        is_far = shortest_paths(lengths, v).distance > instance.length_limits[ends]
        overrun[is_far] = np.maximum(overrun[is_far], 1)
    return overrun


def likeliest_root(instance: Instance) -> int | None:
    """Return a promising root, or None if no node reaches all terminals.

    If a candidate misses a terminal, a search from that terminal rules out every other
    node that misses it too.
    """
    links = instance.links
    is_needed = instance.prize == np.inf
    if not is_needed.any():
        return int(links.gateway[1][1 + instance.prize[1:].argmax()])
    arcs = without_root(links.lengths)
    forwards, backwards = rows(arcs, links.size), rows(arcs.reverse(), links.size)
    worst = np.where(links.root_arc < np.inf, -np.inf, np.inf)
    worst[ROOT] = np.inf
    late = int(is_needed.argmax())
    for _ in range(MOST_PROBES):
        worst = np.maximum(worst, _overrun(instance, backwards, late, late))
        if worst[root := int(np.lexsort((-instance.prize, worst))[0])] > 0:
            return None
        overrun = np.where(is_needed, _overrun(instance, forwards, root, ...), -np.inf)
        if overrun[late := int(overrun.argmax())] <= 0:
            break
    return root


def tree_from(instance: Instance, root: int) -> Tree | None:
    """Return the paths of fewest links from a root, as far as they keep the limits."""
    arcs = without_root(instance.links.arcs)
    graph = rows(arcs, instance.size)
    if instance.closure:
        paid = shortest_paths(graph, root).distance
        parent = np.where(paid < np.inf, root, UNUSED)
    else:
        taken = np.flatnonzero(arcs.lie_in(fewest_arcs(graph, root).previous))
        parent, paid = parents_in(arcs.select(taken[::-1]), instance.size)
    parent[root], paid[root] = ROOT, 0
    tree = trimmed(instance, parent, paid)
    return tree and cut_back(instance, tree)
