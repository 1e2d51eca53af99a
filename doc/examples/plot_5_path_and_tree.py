"""
What if the sites lie along a line, or a tree?
==============================================

Then a dynamic program finds the optimum. On a line each hub serves an interval, which
shows when a site is drawn at its position and its depth.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_khop

rng = np.random.default_rng(2)
fig, (top, bottom) = plt.subplots(
    2, figsize=(8, 8), height_ratios=[1, 2], layout="constrained"
)

x = np.sort(rng.random(35))
line = nx.Graph((i, i + 1, {"weight": gap}) for i, gap in enumerate(np.diff(x)))
T = nx_khop.khop_spanning_tree(line, 12, k=3, method="path")
nx_khop.draw_khop_tree(
    T, pos={v: (x[v], -h / 10) for v, h in T.nodes(data="hops")}, ax=top
)
top.set_title(f'method="path": cost {T.graph["cost"]:.2f}')

xy = rng.random((60, 2)) * [1.6, 1]
river = nx.minimum_spanning_tree(
    nx.from_numpy_array(np.linalg.norm(xy[:, None] - xy, axis=2))
)
T = nx_khop.khop_steiner_tree(river, range(0, 60, 2), 0, k=3, method="tree")
nx_khop.draw_khop_tree(T, river, dict(enumerate(xy)), ax=bottom)
bottom.set_title(f'method="tree": cost {T.graph["cost"]:.2f}')
plt.show()
