"""
What does a growing budget buy?
===============================

Each city of a German backbone pays for its traffic, if it is within three hops of
Frankfurt. The budget is in kilometres of fibre. The first ones buy the most.
"""

import matplotlib.pyplot as plt
import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))
traffic = dict.fromkeys(G, 0)
for city, demands in G.graph["demands"].items():
    for other, amount in demands.items():
        traffic[city] += amount
        traffic[other] += amount

budgets = range(0, 5501, 500)
trees = {
    budget: nx_khop.khop_budget_tree(G, traffic, "Frankfurt", 3, budget, weight="dist")
    for budget in budgets
}

# A degree of longitude is about 0.63 degrees of latitude here.
pos = {v: (0.63 * x, y) for v, (x, y) in G.nodes(data="pos")}
fig, (*maps, curve) = plt.subplots(1, 4, figsize=(12, 3.8), layout="constrained")
for ax, budget in zip(maps, (500, 1500, 3000)):
    T = trees[budget]
    nx_khop.draw_khop_tree(T, G, pos, ax=ax)
    ax.get_legend().set_visible(ax is maps[-1])
    ax.set_title(f"{budget:,} km: {len(T.graph['customers'])} cities")
shares = [100 * T.graph["prize"] / sum(traffic.values()) for T in trees.values()]
curve.plot(budgets, shares, marker="o")
curve.set(xlabel="budget (km)", ylabel="traffic served (%)", ylim=(0, 102))
curve.set_title(f"all optimal: {all(T.graph['optimal'] for T in trees.values())}")
plt.show()
