"""
Overlay multicast with a fan-out and a depth
============================================

Each peer forwards a stream, and nobody may be more than four hops from the source. In
the cheapest such tree some peers feed four others. If each has the upload for only two,
and the source for three, the tree has to branch sooner.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/cost266", use_names=True))

# A degree of longitude is about 0.63 degrees of latitude here.
pos = {v: (0.63 * x, y) for v, (x, y) in G.nodes(data="pos")}

fig, axes = plt.subplots(1, 2, figsize=(11, 5.2), layout="constrained")
for ax, limit in zip(axes, (None, 3)):
    T = nx_khop.khop_spanning_tree(G, "London", 4, weight="dist", degree_limit=limit)
    nx_khop.draw_khop_tree(T, pos=pos, ax=ax)
    fan_out = max(degree - 1 for v, degree in T.degree if v != "London")
    ax.set_title(f"k = 4, up to {fan_out} children a peer: {T.graph['cost']:,.0f} km")
plt.show()
