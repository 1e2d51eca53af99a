"""The rule ``diameter``: the most links on a path of the tree.

The search of `solver.diameter` keeps it. Here a result is checked, and gets its centre.
"""

from dataclasses import replace

import networkx as nx

from nx_khop.convert.arguments import check_hop_limit
from nx_khop.convert.rule import Origin, Rule
from nx_khop.exceptions import check
from nx_khop.model.instance import Instance


class Diameter(Rule):
    """A bound on the diameter. A result's hops are counted anew from its centre."""

    name = "diameter"

    def __init__(self, diameter: int | None) -> None:
        self.most = check_hop_limit(diameter, "diameter")

    def constrain(self, instance: Instance, origin: Origin) -> Instance:
        ample = 2 * instance.size
        most = ample if self.most is None else min(self.most, ample)
        return replace(instance, diameter=most)

    def describe(self, T: nx.Graph) -> None:
        hops = dict(T.nodes(data="hops"))
        end = max(hops, key=hops.__getitem__)
        *_, other_end = nx.single_source_shortest_path_length(T, end)
        longest = nx.shortest_path(T, end, other_end)
        width = len(longest) - 1
        check(self.most is None or width <= self.most, "the tree is too wide")
        centre = longest[width // 2 : (width + 1) // 2 + 1]
        for depth, layer in enumerate(nx.bfs_layers(T, centre)):
            hops.update(dict.fromkeys(layer, depth))
        nx.set_node_attributes(T, hops, "hops")
        for v, data in T.nodes(data=True):
            data.pop("parent", None)
            data.update(("parent", u) for u in T[v] if hops[u] < hops[v])
        for link in T.edges.values() if T.graph["closure"] else ():
            if hops[link["path"][0]] > hops[link["path"][-1]]:
                link["path"].reverse()
                if isinstance(link.get("keys"), list):
                    link["keys"].reverse()
        T.graph.update(diameter=self.most, center=centre)
