"""The public function for trees that may take one more hop."""

from collections.abc import Hashable
from typing import Any

import networkx as nx

from nx_khop.convert.nodes import Nodes
from nx_khop.convert.weights import Weight
from nx_khop.pipeline.one_more_hop import RelaxedProblem
from nx_khop.pipeline.options import Options
from nx_khop.pipeline.solving import solve
from nx_khop.run.resources import DEFAULT_MEMORY_LIMIT


@nx._dispatchable(preserve_all_attrs=True, returns_graph=True)
def relaxed_khop_steiner_tree(
    G: nx.Graph,
    terminals: Nodes,
    root: Hashable,
    k: int,
    epsilon: float = 0.1,
    method: str = "doubling",
    *,
    inner_method: str = "auto",
    weight: Weight = "weight",
    time_limit: float | None = 60.0,
    seed: Any = 0,
    progress: bool = False,
    memory_limit: float | None = DEFAULT_MEMORY_LIMIT,
) -> nx.Graph:
    """Return a tree of k + 1 hops within ``1 + epsilon`` of the best k-hop tree.

    A net of the nodes is embedded into a graph of small treewidth, that graph is
    solved exactly, and one last hop reaches the terminals outside the net (Theorems
    6.1 and 6.3 of [1]_). A link may join any two nodes, as with ``closure=True``.

    Parameters
    ----------
    G : undirected NetworkX graph
    terminals, root
        As in :func:`khop_steiner_tree`.
    k : int
        The hop limit of the optimum to compare with.
    epsilon : float, optional (default 0.1)
        The excess cost to allow, above 0.
    method : str, optional (default "doubling")
        ``"doubling"`` for :func:`doubling_embedding`, or ``"highway"`` for
        :func:`highway_embedding`.
    inner_method : str, optional (default "auto")
        What solves the embedding. ``"treewidth"`` follows the theorems to the letter:
        the tree is certified, or the call raises. ``"auto"`` takes that program
        whenever its tables fit, and otherwise ``"branch_and_bound"``.
    weight, time_limit, seed, progress, memory_limit
        As in :func:`khop_steiner_tree`.

    Returns
    -------
    T : NetworkX Graph
        Nodes and edges are as in :func:`khop_steiner_tree`. ``T.graph`` has ``root``,
        ``k`` (the relaxed limit, k + 1), ``cost``, ``method``, ``strict_lower_bound``
        (on the k-hop optimum), ``certified`` (whether the cost is within
        ``1 + epsilon`` of that bound), and the ``delta``, ``net_size``, ``width`` and
        ``inner_method`` that gave the tree. The treewidth program adds
        ``pruned_by_lp``.

    Raises
    ------
    NetworkXNotImplemented
        If `G` is directed.
    TooLargeError
        If ``inner_method="treewidth"`` reaches a limit before the tree is certified.
        The other errors are those of :func:`khop_steiner_tree`.

    Warns
    -----
    OptimalityWarning
        If a limit is reached before the tree is certified.

    Notes
    -----
    The paper's constants are too large to run. Net and embedding start coarse, and are
    refined until the cost is certified against a proven bound. So the guarantee holds
    for each certified run on any metric, but the paper's running time is not promised.
    In practice the program solves the embeddings of real networks with up to about 150
    nodes, and beyond a few dozen it needs the LP to prune its tables.

    Nothing is promised about the best tree of k + 1 hops, which is usually much
    cheaper. If k + 1 hops are acceptable, ``khop_steiner_tree(..., k + 1)`` is the
    better call, with a `gap` if time is short.

    References
    ----------
    .. [1] M. Böhm, R. Hoeksma, N. Megow, L. Nölke and B. Simon, "On Hop-Constrained
       Steiner Trees in Tree-Like Metrics". https://doi.org/10.1137/21M1425487

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import relaxed_khop_steiner_tree
    >>> G = nx.grid_2d_graph(6, 6)
    >>> T = relaxed_khop_steiner_tree(G, G, (0, 0), k=2, epsilon=0.1)
    >>> T.graph["k"], T.graph["certified"]
    (3, True)
    """
    options = Options.among(locals())
    return solve(RelaxedProblem(G, terminals, root, k, epsilon, inner_method), options)
