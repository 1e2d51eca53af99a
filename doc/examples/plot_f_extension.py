"""
Extend a built fibre network
============================

A made-up town has fibre to 50 homes, and 20 more have signed up. Digging is the main
cost, and a tree that only saves on cable digs far more than it must. So each stage is
planned in two steps:

1. The trench is a plain Steiner tree of the streets.
2. The cables and the splitters are placed on that trench. Two levels of splitters are
   ``k=3``, and 16 outputs and one input are ``degree_limit=17``.

``existing`` keeps the first stage's trench and cables in the second.
"""

import math
import random

import matplotlib.pyplot as plt
import networkx as nx

import nx_khop

rng = random.Random(3)
G = nx.grid_2d_graph(18, 14)
pos = {v: [100 * c + rng.uniform(-22, 22) for c in v] for v in G}
G.remove_edges_from(rng.sample(list(G.edges), 60))
G = G.subgraph(max(nx.connected_components(G), key=len))
metres = {(u, v): round(math.dist(pos[u], pos[v])) for u, v in G.edges}
nx.set_edge_attributes(G, metres, "weight")

exchange = (6, 7)
places = rng.sample(sorted(set(G) - {exchange}), 160)
first = [v for v in places if v[0] < 12][:50]
homes = first + [v for v in places if v[0] >= 10 and v not in first][:20]


def plan(homes, old_trench=(), old_cables=()):
    trench = nx_khop.khop_steiner_tree(
        G, homes, exchange, None, closure=False, existing=old_trench
    )
    cables = nx_khop.khop_steiner_tree(
        trench,
        homes,
        exchange,
        k=3,
        hub_cost=400,  # a splitter, in metres of cable
        degree_limit=17,
        existing=old_cables,
    )
    return trench, cables


before = plan(first)
trench, cables = after = plan(homes, *before)

fig, axes = plt.subplots(2, figsize=(8, 9), layout="constrained")
for ax, (_, T), title in zip(axes, (before, after), ("built", "extended")):
    nx_khop.draw_khop_tree(T, G, pos, ax=ax)
    ax.set_title(f"{title}, optimal: {T.graph['optimal']}")
plt.show()

# %%
# The bill of materials. A result's costs are those of what is new.

print(f"trench    {trench.graph['costs']['links']:6,} m")
print(f"cable     {cables.graph['costs']['links']:6,} m")
print(f"splitters {cables.graph['costs']['hubs'] // 400:6}")
print(f"\n{'from':10}{'to':10}hop  metres")
for v, parent in cables.nodes(data="parent"):
    if parent is not None and not (link := cables.edges[parent, v])["existing"]:
        print(f"{parent!s:10}{v!s:10}{cables.nodes[v]['hops']:3}{link['weight']:8}")
