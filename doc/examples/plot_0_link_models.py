"""
What counts as a hop?
=====================

On the left a link is a whole path of the grid, so two hops reach everything, and links
that share an edge each pay for it. On the right each edge is a hop.
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_khop

G = nx.grid_2d_graph(6, 5)
terminals = [(5, 0), (5, 2), (5, 3), (3, 4), (4, 4)]

fig, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for ax, closure, k in zip(axes, (True, False), (2, 7)):
    T = nx_khop.khop_steiner_tree(G, terminals, (0, 2), k, closure=closure)
    nx_khop.draw_khop_tree(T, G, {v: v for v in G}, ax=ax)
    ax.set_title(f"closure={closure}, k={k}: cost {T.graph['cost']}")
plt.show()
