"""Compile every kernel ahead of the first call."""

import networkx as nx

from nx_khop.arrays.compiled import KERNELS
from nx_khop.exceptions import warn
from nx_khop.functions.prizes import khop_budget_tree
from nx_khop.functions.steiner import khop_spanning_tree, khop_steiner_tree
from nx_khop.structure.covers import shortest_path_cover


def _grid(side: int) -> nx.Graph:
    G = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    for u, v, data in G.edges(data=True):
        data["weight"] = 10 + u * v % 17
    return G


def precompile() -> None:
    """Compile every kernel now, as when an image is built.

    Otherwise each is compiled by the first call that needs it. The kernels are cached
    on disk, and later processes only load them, until nx-khop, Numba, Python or the
    kind of processor changes.

    Warns
    -----
    UserWarning
        If the kernels cannot be saved, so that only this process gains.

    Notes
    -----
    Numba keeps the cache in ``NUMBA_CACHE_DIR``, beside the package or in your home
    folder, and reads only a folder that it may write. For an image, set that variable
    to a folder that its users may write, both for this call and for them.
    If other processors will run the image, set ``NUMBA_CPU_NAME=generic`` for both, at
    some cost in speed.

    Examples
    --------
    >>> import nx_khop
    >>> nx_khop.precompile()
    """
    # These calls reach each kernel, and those of the LP in both precisions.
    G = _grid(6)

    khop_steiner_tree(_grid(25), range(0, 625, 40), 0, 3, "heuristic", memory_limit=1e7)
    khop_steiner_tree(G, [5, 30], 0, 6, "dreyfus_wagner", closure=False)

    for k in None, 70:
        khop_steiner_tree(_grid(35), range(0, 1225, 31), 0, k, closure=False, gap=0.01)
    for method in "path", "tree":
        khop_spanning_tree(nx.path_graph(6), 0, 3, method)
    khop_spanning_tree(nx.cycle_graph(6), 0, 2, "treewidth")
    khop_budget_tree(nx.path_graph(4), 1, 0, 1, 3)
    khop_spanning_tree(_grid(9), 0, None, closure=False, length_limit=260, gap=0.01)
    khop_spanning_tree(G, 0, None, "heuristic", closure=False, degree_limit=2)

    khop_spanning_tree(_grid(3), 0, None, capacity=3)

    shortest_path_cover(G, 20)
    if any(kernel.stats.cache_path is None for kernel in KERNELS):
        warn(
            "the kernels could not be saved, so each process will compile anew; set "
            "NUMBA_CACHE_DIR to a writable folder"
        )
