"""
What does one more hop buy?
===========================

The scheme solves k hops on a net of the points, and spends the extra hop on the rest.
It is certified against the best tree of k hops, but the exact solver makes better use
of the same hops.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_khop

xy = np.random.default_rng(0).random((130, 2))
xy[0] = 0.5
G, pos = (
    nx.from_numpy_array(np.linalg.norm(xy[:, None] - xy, axis=2)),
    dict(enumerate(xy)),
)
relaxed = nx_khop.relaxed_khop_steiner_tree(G, G, 0, k=2, epsilon=0.1)
exact = nx_khop.khop_spanning_tree(G, 0, k=3)

fig, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
delta = relaxed.graph["delta"]
for point in set(nx_khop.delta_net(G, delta, start=0).values()):
    left.add_patch(plt.Circle(xy[point], delta, fc="0.5", alpha=0.09, zorder=0))
nx_khop.draw_khop_tree(relaxed, pos=pos, ax=left)
left.set_title(
    f"A net of {relaxed.graph['net_size']} points: cost {relaxed.graph['cost']:.2f}\n"
    f"(two hops cost at least {relaxed.graph['strict_lower_bound']:.2f})"
)
nx_khop.draw_khop_tree(exact, pos=pos, ax=right)
right.set_title(f"The optimum in three hops: cost {exact.graph['cost']:.2f}")
plt.show()
