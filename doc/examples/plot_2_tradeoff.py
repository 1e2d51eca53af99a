"""
What does each hop save?
========================

The first few hops save nearly all that there is to save.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))
trees = nx_khop.khop_tradeoff(G, G, "Frankfurt", [*range(1, 9), None], weight="dist")

fig, ax = plt.subplots(layout="constrained")
nx_khop.plot_tradeoff(trees, ax=ax)
ax.set(title="Joining 50 cities to Frankfurt", ylabel="km of links", ylim=0)
plt.show()
