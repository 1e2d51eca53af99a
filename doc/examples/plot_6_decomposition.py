"""
How does the treewidth program see a graph?
===========================================

It walks up a nice tree decomposition, with a table of states for each bag. A vertex is
introduced with all its states, and pays for its link when it is forgotten.
"""

import matplotlib.pyplot as plt
import networkx as nx

import nx_khop

G = nx.Graph()
lengths = {"ab": 2, "bc": 2, "ca": 3, "bd": 1, "de": 2, "cf": 1, "fg": 1, "bh": 3}
G.add_weighted_edges_from((u, v, length) for (u, v), length in lengths.items())
bags = nx.approximation.treewidth_min_fill_in(G)
D = nx_khop.nice_tree_decomposition(G, bags, root="a")
T = nx_khop.khop_spanning_tree(G, "a", k=2, method="treewidth", decomposition=bags)

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 7), layout="constrained")
depth, pos, leaves = nx.shortest_path_length(D, D.graph["root"]), {}, 0
for node in D:  # children come first
    below = [pos[child][0] for child in D[node]] or [leaves := leaves + 1]
    pos[node] = sum(below) / len(below), -depth[node]
nx.draw_networkx_edges(D, pos, arrows=False, edge_color="0.6", ax=left)
colours = {
    "leaf": "0.9",
    "introduce": "#b9e4c0",
    "forget": "#fcd5a8",
    "join": "#bcd4f5",
}
for node, data in D.nodes(data=True):
    text = f"{data['kind']} {data['vertex'] or ''} {{{' '.join(sorted(data['bag']))}}}"
    box = {"boxstyle": "round", "fc": colours[data["kind"]], "ec": "none"}
    left.text(*pos[node], text, ha="center", va="center", fontsize=9, bbox=box)
left.set(
    title=f"A nice decomposition of width {D.graph['width']}", xlim=(0.4, leaves + 0.6)
)
left.set_axis_off()

nx_khop.draw_khop_tree(T, ax=right)
right.set_title(f"The optimum in two hops: cost {T.graph['cost']}")
plt.show()
