"""
One cache in each region, and a link that fails
===============================================

A stream from Frankfurt must reach any one cache in each region of a German backbone
(SNDlib's germany50), over at most six of its links. Then one of those links fails. The
part that still hangs from Frankfurt is kept, and only the rest is planned anew.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))
regions = {
    "north": ["Hamburg", "Bremen", "Kiel"],
    "east": ["Berlin", "Dresden", "Leipzig"],
    "west": ["Essen", "Dortmund", "Duesseldorf"],
    "south-west": ["Stuttgart", "Freiburg"],
    "south-east": ["Muenchen", "Augsburg", "Regensburg"],
}
options = {"k": 6, "weight": "dist", "closure": False, "groups": regions}
T = nx_khop.khop_steiner_tree(G, [], "Frankfurt", **options)

cache = T.graph["served_by"]["north"]
failed = T.nodes[cache]["parent"], cache
damaged = nx.restricted_view(G, [], [failed])
left = nx.restricted_view(T, [], [failed])
kept = left.subgraph(nx.node_connected_component(left, "Frankfurt"))
mended = nx_khop.khop_steiner_tree(damaged, [], "Frankfurt", existing=kept, **options)

# A degree of longitude is about 0.63 degrees of latitude here.
pos = {v: (0.63 * x, y) for v, (x, y) in G.nodes(data="pos")}
titles = (
    f"{T.graph['cost']:,.0f} km",
    f"{'-'.join(failed)} fails: {mended.graph['cost']:,.0f} km are added",
)
fig, axes = plt.subplots(1, 2, figsize=(11, 5.5), layout="constrained")
for ax, tree, graph, title in zip(axes, (T, mended), (G, damaged), titles):
    caches = tree.graph["served_by"].values()
    nx_khop.draw_khop_tree(tree, graph, pos, color="branch", labels=caches, ax=ax)
    ax.set_title(title)
plt.show()
