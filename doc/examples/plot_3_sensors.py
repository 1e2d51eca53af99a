"""
Which gateway should each sensor use?
=====================================

Sensors hear each other within a fixed range, and each must be within five radio hops
of one of three gateways. The power of a hop grows with the square of its length.
"""

import math

import matplotlib.pyplot as plt
import networkx as nx

import nx_khop

G = nx.random_geometric_graph(160, 0.17, seed=4)
pos = nx.get_node_attributes(G, "pos")
sites = [(0.2, 0.25), (0.8, 0.3), (0.5, 0.8)]
gateways = [min(G, key=lambda v: math.dist(pos[v], site)) for site in sites]


def power(u, v, data):
    return math.dist(pos[u], pos[v]) ** 2


F = nx_khop.khop_steiner_forest(G, G, gateways, k=5, weight=power, closure=False)

fig, ax = plt.subplots(figsize=(7, 6), layout="constrained")
nx_khop.draw_khop_tree(F, G, pos, ax=ax)
ax.set_title(f"Total power {F.graph['cost']:.3f}, optimal: {F.graph['optimal']}")
plt.show()
