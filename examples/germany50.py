"""Join the 50 cities of a German backbone to Frankfurt within three hops."""

import networkx as nx
import topohub

import nx_khop

G = nx.node_link_graph(topohub.get("sndlib/germany50", use_names=True))
T = nx_khop.khop_steiner_tree(G, G.nodes, root="Frankfurt", k=3, weight="dist")

proof = "proven optimal" if T.graph["optimal"] else "not proven optimal"
print(f"cost:  {T.graph['cost']:.2f} km")
print(f"depth: {max(hops for _, hops in T.nodes(data='hops'))} hops")
print(
    f"proof: no tree costs less than {T.graph['lower_bound']:.2f} km, so it is {proof}"
)
