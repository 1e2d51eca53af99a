"""
Where should the cabinets stand?
================================

Fibre runs along the streets of a made-up town, from the exchange through at most two
cabinets to each building. A cabinet needs one of the candidate sites, and costs as much
as 600 m of fibre. Buildings do not forward, and the hospital gets a line of its own.

This prices the fibre, and not the trench that several fibres share. Where digging is
the main cost, plan the trench first, as in
:ref:`sphx_glr_auto_examples_plot_f_extension.py`.
"""

import math
import random

import matplotlib.pyplot as plt
import networkx as nx

import nx_khop

rng = random.Random(3)
G = nx.grid_2d_graph(20, 15)
pos = {v: [100 * c + rng.uniform(-22, 22) for c in v] for v in G}
G.remove_edges_from(rng.sample(list(G.edges), 70))
G = G.subgraph(max(nx.connected_components(G), key=len))
length = {(u, v): math.dist(pos[u], pos[v]) for u, v in G.edges}
nx.set_edge_attributes(G, length, "length")

exchange = (9, 7)
hospital, *places = rng.sample(sorted(set(G) - {exchange}), 130)
sites, buildings = places[:30], [hospital, *places[30:]]

T = nx_khop.khop_steiner_tree(
    G,
    buildings,
    exchange,
    k=3,
    weight="length",
    hubs=sites,
    hub_cost=600,
    hop_limits={hospital: 1},
)

fig, ax = plt.subplots(figsize=(8, 5.5), layout="constrained")
nx_khop.draw_khop_tree(T, G, pos, ax=ax)
ax.scatter(*zip(*(pos[v] for v in sites if v not in T)), marker="x", c="0.5", s=20)
label = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}
ax.annotate("hospital", pos[hospital], (6, 6), textcoords="offset points", bbox=label)
cabinets = sum(v in T for v in sites)
ax.set_title(f"{cabinets} cabinets (x: unused site), optimal: {T.graph['optimal']}")
plt.show()
