"""
Where should a multicast tree fork?
===================================

A stream from Frankfurt must reach half the cities of a German backbone (SNDlib's
germany50) through at most three tunnels. Any other city may serve as a relay.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))
T = nx_khop.khop_steiner_tree(G, list(G)[1::2], "Frankfurt", k=3, weight="dist")

# A degree of longitude is about 0.63 degrees of latitude here.
pos = {v: (0.63 * x, y) for v, (x, y) in G.nodes(data="pos")}
fig, ax = plt.subplots(figsize=(6.4, 6), layout="constrained")
nx_khop.draw_khop_tree(T, G, pos, labels=["Frankfurt", "Braunschweig", "Koeln"], ax=ax)
ax.set_title(f"{T.graph['cost']:,.0f} km, optimal: {T.graph['optimal']}")
plt.show()
