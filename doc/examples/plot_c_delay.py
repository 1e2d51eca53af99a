"""
What does each millisecond cost?
================================

Light takes 5 µs for a kilometre of fibre, and each switch adds 0.1 ms. The cheapest
tree is slow, and the first milliseconds are nearly free to save.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))
for *_, link in G.edges(data=True):
    link["ms"] = 0.005 * link["dist"] + 0.1
trees = nx_khop.length_tradeoff(
    G, G, "Frankfurt", weight="dist", length="ms", closure=False
)

fig, (curve, *maps) = plt.subplots(1, 3, figsize=(12, 4.6), layout="constrained")
nx_khop.plot_tradeoff(trees, ax=curve)
curve.set(xlabel="delay limit from Frankfurt in ms", ylabel="km of links")
for ax, limit in zip(maps, (min(trees), max(trees))):
    T = trees[limit]
    pos = dict(G.nodes(data="pos"))
    nx.draw_networkx_edges(G, pos, ax=ax, edge_color="0.9")
    nx.draw_networkx_edges(T, pos, ax=ax, edge_color="0.3")
    delay = [T.nodes[v]["distance"] for v in T]
    dots = nx.draw_networkx_nodes(
        T, pos, ax=ax, node_size=45, node_color=delay, vmin=0, vmax=max(trees)
    )
    ax.plot(*pos["Frankfurt"], "*", color="C3", markersize=16)
    ax.set(title=f"within {limit:g} ms: {T.graph['cost']:,.0f} km", aspect=1.55)
    ax.axis("off")
fig.colorbar(dots, ax=maps, label="delay in ms", shrink=0.8)
plt.show()
