"""
Which depots should open?
=========================

Facility location is the case k = 2. The first hop opens a depot, at its fixed cost, and
the second serves a customer from it.
"""

import math

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_khop

places = np.random.default_rng(1).random((110, 2))
depots, customers = range(20), range(20, 110)

G = nx.DiGraph()
G.add_weighted_edges_from(("supply", depot, 1.0) for depot in depots)
G.add_weighted_edges_from(
    (depot, customer, math.dist(places[depot], places[customer]))
    for depot in depots
    for customer in customers
)
T = nx_khop.khop_steiner_tree(G, customers, "supply", k=2, closure=False)

opened = list(T["supply"])
fig, ax = plt.subplots(figsize=(7, 5.5), layout="constrained")
nx.draw_networkx_edges(
    T, places, T.edges(opened), edge_color="0.6", arrows=False, ax=ax
)
ax.scatter(*places[customers].T, s=18, label="customer", zorder=2)
ax.scatter(*places[depots].T, marker="s", c="white", ec="0.3", label="closed depot")
ax.scatter(
    *places[opened].T, marker="s", s=90, c="crimson", label="open depot", zorder=3
)
ax.set(
    title=f"{len(opened)} of 20 depots open, at a cost of {T.graph['cost']:.2f}",
    aspect=1,
)
ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
plt.show()
