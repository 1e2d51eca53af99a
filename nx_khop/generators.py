"""Instances with a known structure."""

from collections.abc import Hashable, Iterable, Mapping

import networkx as nx

from nx_khop.convert.arguments import check_integer


def set_cover_instance(
    sets: Iterable[Iterable[Hashable]] | Mapping[Hashable, Iterable[Hashable]],
    stem: int,
    leg: int,
) -> tuple[nx.Graph, list[Hashable], Hashable, int]:
    """Return the graph that reduces set cover to a k-hop Steiner tree.

    A path of `stem` edges joins the root to each set, and a path of `leg` edges joins
    each set to each of its elements, which are the terminals. With ``closure=False``
    and any hop limit from ``k = stem + leg`` to ``k + 2 * leg - 1``, the optimum is
    ``stem * (sets in a smallest cover) + leg * (elements)``. So where links are edges,
    a few more hops do not make the problem easier to approximate (Theorem 6.4 of [1]_).

    Parameters
    ----------
    sets : iterable of iterables, or a dict of them
        The sets. They are named by their positions, or by their keys.
    stem, leg : int
        Lengths of at least 1.

    Returns
    -------
    G : NetworkX Graph
        With weights of 1. Its nodes are ``"root"``, ``("set", name)``,
        ``("element", x)`` and the inner nodes ``("stem", name, i)`` and
        ``("leg", name, x, i)``.
    terminals : list of nodes
    root : node
    k : int

    References
    ----------
    .. [1] M. Böhm, R. Hoeksma, N. Megow, L. Nölke and B. Simon, "On Hop-Constrained
       Steiner Trees in Tree-Like Metrics". https://doi.org/10.1137/21M1425487

    Examples
    --------
    >>> from nx_khop import khop_steiner_tree, set_cover_instance
    >>> instance = set_cover_instance([{1, 2}, {2, 3}, {3, 4}], stem=10, leg=1)
    >>> khop_steiner_tree(*instance, closure=False).graph["cost"]
    24
    """
    stem, leg = check_integer(stem, "stem", 1), check_integer(leg, "leg", 1)
    if not isinstance(sets, Iterable):
        raise TypeError(f"sets must be an iterable of sets, not {sets!r}")
    G = nx.empty_graph(["root"])
    terminals: dict[Hashable, None] = {}
    for name, members in sets.items() if isinstance(sets, Mapping) else enumerate(sets):
        if not isinstance(members, Iterable):
            raise TypeError(
                f"set {name!r} must be an iterable of elements, not {members!r}"
            )
        inner = [("stem", name, i) for i in range(1, stem)]
        nx.add_path(G, ["root", *inner, ("set", name)], weight=1)
        for x in sorted(set(members), key=repr):  # a set's own order may change by run
            joints = [("leg", name, x, i) for i in range(1, leg)]
            nx.add_path(G, [("set", name), *joints, ("element", x)], weight=1)
            terminals["element", x] = None
    return G, list(terminals), "root", stem + leg
