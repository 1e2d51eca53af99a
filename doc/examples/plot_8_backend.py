"""
Can I keep my NetworkX call?
============================

Yes. ``backend="khop"`` makes it exact, and ``root`` and ``k`` add a hop limit.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub
from networkx.algorithms.approximation import steiner_tree

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))
cities = ["Frankfurt", *list(G)[2::4]]
trees = {
    "NetworkX": steiner_tree(G, cities, "dist"),
    'backend="khop"': steiner_tree(G, cities, "dist", backend="khop"),
    "and k=6": steiner_tree(G, cities, "dist", backend="khop", root=cities[0], k=6),
}

pos = {v: (0.63 * x, y) for v, (x, y) in G.nodes(data="pos")}
fig, axes = plt.subplots(1, 3, figsize=(10, 4.6), layout="constrained")
for ax, (name, T) in zip(axes, trees.items()):
    nx.draw(G, pos, ax=ax, node_size=0, edge_color="0.85")
    nx.draw(T, pos, ax=ax, nodelist=cities, node_size=35, edge_color="C0", width=2)
    ax.scatter(*pos[cities[0]], marker="*", s=250, c="crimson", zorder=3)
    depth = nx.eccentricity(T, cities[0])
    ax.set(title=f"{name}\n{T.size('dist'):,.0f} km, {depth} hops", aspect=1)
plt.show()
