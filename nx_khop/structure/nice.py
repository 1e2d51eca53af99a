"""Turn a tree decomposition into a nice one (Definition 5.3 of the paper).

Between two bags, vertices are forgotten and introduced one at a time, and a bag with
several children becomes a series of joins. The width stays the same.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.arrays.adjacency import Arcs
from nx_khop.arrays.indexing import numbering
from nx_khop.arrays.paths import preorder, turned
from nx_khop.convert.nodes import check_in_graph
from nx_khop.run.resources import Resources
from nx_khop.structure.decomposition import (
    Decomposition,
    checked_tree,
    find_decomposition,
    numbered,
    uncovered_edge,
)


class Step(NamedTuple):
    """A node of a nice decomposition."""

    kind: str  # "leaf", "introduce", "forget" or "join"
    bag: frozenset[int]
    vertex: int  # the one introduced or forgotten, else -1


def nice_steps(decomposition: Decomposition, root: int | None) -> list[Step]:
    """Return the nodes in post-order, so that a stack holds the children of each.

    The last bag is that of the root alone, or empty if there is no root. Large subtrees
    come first, which keeps the stack low.
    """
    bags = decomposition.bags
    top = next(i for i, bag in enumerate(bags) if root is None or root in bag)
    one, other = np.array(decomposition.edges, np.int32).reshape(-1, 2).T
    links = turned(Arcs(one, other, np.ones(len(one))), len(bags), top)
    above = dict(links.reverse().pairs())
    steps: list[Step] = []
    started = set()
    for here in np.argsort(-preorder(links, len(bags))).tolist():
        if here not in started:
            steps.append(Step("leaf", frozenset(), -1))
            _change_bag(steps, bags[here])
        if here != top:
            _change_bag(steps, bags[above[here]])
            if above[here] in started:
                steps.append(Step("join", bags[above[here]], -1))
            started.add(above[here])
    _change_bag(steps, frozenset() if root is None else frozenset([root]))
    return steps


def _change_bag(steps: list[Step], goal: frozenset[int]) -> None:
    for v in sorted(steps[-1].bag - goal):
        steps.append(Step("forget", steps[-1].bag - {v}, v))
    for v in sorted(goal - steps[-1].bag):
        steps.append(Step("introduce", steps[-1].bag | {v}, v))


def nice_tree_decomposition(
    G: nx.Graph, decomposition: Any = None, root: Hashable = None
) -> nx.DiGraph:
    """Return a nice tree decomposition of `G`.

    Each of its nodes is a *leaf* with an empty bag, *introduces* or *forgets* one
    vertex of its only child's bag, or *joins* two children whose bags equal its own.

    Parameters
    ----------
    G : NetworkX graph
        Directions, weights and loops play no part.
    decomposition : NetworkX graph or (int, NetworkX graph), optional
        A tree of frozenset bags to start from; its width is kept. By default it comes
        from NetworkX's min-degree heuristic or, on up to 400 nodes, from min-fill if
        that is narrower.
    root : node, optional
        The one vertex of the topmost bag, which is otherwise empty.

    Returns
    -------
    NetworkX DiGraph
        Arcs point from parent to child. The nodes are 0, 1, ..., children first, and
        have ``kind``, ``bag`` (a frozenset) and ``vertex`` (None for a leaf or a
        join). The graph has ``root``, its topmost node, and ``width``.

    Raises
    ------
    TypeError, ValueError
        If `decomposition` is no tree decomposition of `G`.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import nice_tree_decomposition
    >>> D = nice_tree_decomposition(nx.path_graph(2), root=0)
    >>> [(node["kind"], node["vertex"]) for node in D.nodes.values()]
    [('leaf', None), ('introduce', 0), ('introduce', 1), ('forget', 1)]
    """
    nodes = list(G)
    number = numbering(nodes)
    if root is not None:
        check_in_graph(G, [root], "root")
    pairs = [(number[u], number[v]) for u, v in G.edges()]
    if decomposition is None:
        plain = find_decomposition(pairs, len(nodes), Resources())
        assert plain
    else:
        plain = numbered(checked_tree(decomposition, G, nodes), number)
        covered = plain.covers(pairs)
        if not all(covered):
            raise uncovered_edge(*(nodes[v] for v in pairs[covered.argmin()]))

    steps = nice_steps(plain, None if root is None else number[root])
    nice = nx.DiGraph(root=len(steps) - 1, width=plain.width)
    stack: list[int] = []
    for i, (kind, bag, v) in enumerate(steps):
        named = frozenset(nodes[u] for u in bag)
        nice.add_node(i, kind=kind, bag=named, vertex=nodes[v] if v >= 0 else None)
        for _ in range({"leaf": 0, "join": 2}.get(kind, 1)):
            nice.add_edge(i, stack.pop())
        stack.append(i)
    return nice
