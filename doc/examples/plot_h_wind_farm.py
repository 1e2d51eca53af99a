"""
Cables for a wind farm
======================

Thirty turbines of a made-up farm are joined to its substation. A cable carries the
power of at most six. Without that limit most of them hang from a single cable.

There is one type of cable, and nothing keeps two cables from crossing.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from scipy.spatial import distance_matrix

import nx_khop

rows = [(560 * i + 190 * j, 480 * j) for i in range(6) for j in range(5)]
xy = np.array([(900, -500), *rows]) + np.random.default_rng(1).normal(0, 50, (31, 2))
G = nx.from_numpy_array(distance_matrix(xy, xy).round())

fig, axes = plt.subplots(2, figsize=(8, 8), layout="constrained")
for ax, capacity in zip(axes, (30, 6)):
    T = nx_khop.khop_spanning_tree(
        G, 0, None, closure=False, capacity=capacity, gap=0.02
    )
    nx_khop.draw_khop_tree(T, pos=xy, color="load", ax=ax)
    cost, bound = T.graph["cost"] / 1000, T.graph["lower_bound"] / 1000
    ax.set_title(f"capacity {capacity}: {cost:.1f} km, and at least {bound:.1f} km")
plt.show()
