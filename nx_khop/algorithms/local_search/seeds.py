"""Under a bound on the diameter, the centre from which a new tree of edges grows."""

import numpy as np

from nx_khop.algorithms.local_search.grafting import OUTSIDE, Seed
from nx_khop.algorithms.record import Record
from nx_khop.arrays.compiled import Ints
from nx_khop.arrays.paths import shortest_paths
from nx_khop.model.instance import Instance
from nx_khop.model.links import ROOT

# A walk from the best tree's centre ends after each step with this probability.
REST = 0.4

# It takes one of so many of a node's cheapest arcs.
NEIGHBOURS = 6


def _seed(instance: Instance, nodes: Ints) -> Seed:
    graph = instance.links.outgoing
    steps = graph._replace(cost=np.where(graph.other == ROOT, np.inf, 1))
    least = 1 + shortest_paths(steps, nodes).distance
    return Seed(nodes, np.minimum(least, OUTSIDE).astype(np.int32))


def seed_near(record: Record) -> Seed:
    """A centre near the best tree's, if it works, or else that one."""
    instance = record.instance
    graph = instance.links.outgoing
    present = np.flatnonzero(record.tree.depth == 1)
    walk = record.rng.permutation(present).tolist()
    for _ in range(record.rng.geometric(REST) - 1):
        near = graph.other[graph.start[walk[-1]] : graph.start[walk[-1] + 1]]
        near = near[(near != ROOT) & (instance.links.from_root[near] < np.inf)]
        if len(near):
            walk.append(int(record.rng.choice(near[:NEIGHBOURS])))
    seed = _seed(instance, np.array(walk[-instance.centres :]))
    if seed.least[instance.terminals].max() <= instance.k:
        return seed
    return _seed(instance, present)
