"""Check a problem's graph, nodes and rules together, and read the graph's edges.

Solving a problem and pricing a given plan both start from the resulting statement.
"""

from collections.abc import Hashable

import networkx as nx

from nx_khop.convert.nodes import Nodes, check_nodes
from nx_khop.convert.rule import Rule, Statement
from nx_khop.convert.weights import Network, Weight, read_network


def read_statement(
    G: nx.Graph,
    terminals: Nodes,
    roots: Nodes,
    k: int | None,
    weight: Weight,
    closure: bool,
    rules: list[Rule],
) -> Statement:
    """Return the problem in the user's own terms, after each rule has read it."""
    length = _own_length(rules, weight, closure)
    network = read_network(G, weight, length)
    route_fields = ("path", "keys") if G.is_multigraph() else ("path",)
    if closure and weight in route_fields:
        raise ValueError(
            f"weight={weight!r} cannot be used with closure=True, where a link's "
            f"{weight!r} is its route; rename the attribute, or pass a function"
        )
    if not (sites := _listed(G, network, roots, "root")):
        raise ValueError("roots must hold at least one node")
    listed = _listed(G, network, terminals, "terminal")
    stated = Statement(
        G, listed, sites, k, weight, length, closure, rules, network, {}, {}, set()
    )
    for rule in rules:
        if rule.edge_field and rule.edge_field in (weight, length):
            raise ValueError(
                f"{rule.name} gives each link the attribute {rule.edge_field!r}, which "
                "would overwrite its weight or length; rename that"
            )
        rule.read(stated)
    return stated


def _listed(G: nx.Graph, network: Network, nodes: Nodes, role: str) -> list[Hashable]:
    """Return G's own objects for some nodes."""
    return [network.nodes[network.position[v]] for v in check_nodes(G, nodes, role)]


def _own_length(rules: list[Rule], weight: Weight, closure: bool) -> Weight:
    """Return the measure of length, or None if that is the weight."""
    length = next((rule.length for rule in rules if rule.length is not None), None)
    if length is None or (isinstance(length, Hashable) and length == weight):
        return None
    if closure:
        raise nx.NetworkXError(
            "with closure=True a link is a cheapest path, so its length is its cost; "
            "pass closure=False to give the edges a length of their own"
        )
    return length
