"""
What if any city may send?
==========================

In a conference each site sends to all others, so no two may be many tunnels apart. An
even diameter gives the tree one centre, and an odd one a central link. The network is
SNDlib's germany50.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))

# A degree of longitude is about 0.63 degrees of latitude here.
pos = {v: (0.63 * x, y) for v, (x, y) in G.nodes(data="pos")}
fig, axes = plt.subplots(1, 2, figsize=(10, 5), layout="constrained")
for ax, diameter in zip(axes, (4, 5)):
    T = nx_khop.bounded_diameter_spanning_tree(G, diameter, weight="dist")
    nx_khop.draw_khop_tree(T, G, pos, ax=ax)
    centre = " and ".join(T.graph["center"])
    ax.set_title(f"Diameter {diameter}: {T.graph['cost']:,.0f} km\naround {centre}")
plt.show()
