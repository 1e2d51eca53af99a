"""List the links of a closure as arcs, so that a rule can change single ones.

The solver finds a closure's links by shortest paths, so an arc that a rule made free
would serve every route over it. With one arc for each link, the problem is one of
edges.
"""

import numpy as np

from nx_khop.arrays.indexing import infinities
from nx_khop.convert.rule import Draft
from nx_khop.convert.weights import Network
from nx_khop.exceptions import TooLargeError
from nx_khop.run.resources import Resources

# The most links that are listed, and the most arcs that the searches for them scan.
MOST_LINKS = 4_000_000
MOST_SCANS = 2e8


def listed_closure(draft: Draft) -> Network:
    """Return a network whose arcs are the links among which some optimal tree is.

    If there is no k and each rule allows relays, those are the graph's own arcs. The
    routes of a tree's links then hold a tree of edges that is no dearer.
    """
    stated = draft.stated
    network = stated.network
    if stated.k is None and all(rule.allows_relays for rule in stated.rules):
        return network
    is_tail = draft.hub_costs < np.inf
    is_tail[stated.positions(stated.roots)] = True
    tails = np.flatnonzero(is_tail)
    heads = np.union1d(tails, stated.positions(draft.wanted))
    most = int(min(MOST_LINKS / len(heads), MOST_SCANS / (network.arcs.number + 1)))
    if len(tails) > most:
        names = " and ".join(rule.name for rule in stated.rules if rule.rewires)
        raise TooLargeError(
            f"with {names}, a closure must list the links out of each possible hub, "
            f"and {len(tails):,} hubs are too many; pass hubs with fewer nodes, such "
            f"as {most:,}, or closure=False"
        )
    anywhere = infinities(len(is_tail))
    arcs = network.as_closure().within(tails, heads, anywhere, Resources())
    return network._replace(arcs=arcs, symmetric=False)
