"""
Which depots should open?
=========================

Facility location is the case k = 2. A factory supplies the depots, each open depot has
a fixed cost, and a customer is served from a depot or from the factory.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
from scipy.spatial import distance_matrix

import nx_khop

places = np.random.default_rng(1).random((111, 2))
factory, depots, customers = 0, range(1, 21), range(21, 111)
G = nx.from_numpy_array(distance_matrix(places, places))

T = nx_khop.khop_steiner_tree(G, customers, factory, k=2, hubs=depots, hub_cost=1)

fig, ax = plt.subplots(figsize=(7, 5.5), layout="constrained")
nx_khop.draw_khop_tree(T, pos=dict(enumerate(places)), ax=ax)
ax.set_title(f"Cost {T.graph['cost']:.2f}, optimal: {T.graph['optimal']}")
plt.show()
