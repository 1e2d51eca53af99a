"""Plot the cost of a trade-off against its limit.

Each point's marker tells whether it is proven, and a bar shows the gap if it is not.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx

from nx_khop.convert.fields import fields_of_run
from nx_khop.drawing.trees import given_or_current_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The points of a trade-off curve, by their names in the legend.
POINTS: dict[str, dict[str, Any]] = {
    "proven optimal": {"marker": "o", "c": "C0"},
    "best found": {"marker": "o", "c": "C1", "mfc": "white"},
    "one more hop, certified": {"marker": "D", "c": "C2"},
    "one more hop, uncertified": {"marker": "D", "c": "C2", "mfc": "white"},
}

NO_TREE = "no tree found in time"


def _kind_of_point(k: float | None, T: nx.Graph | None) -> str:
    if T is None:
        return NO_TREE
    fields = getattr(T, "graph", {})
    if "certified" in fields and "certified" in fields_of_run(T):
        return "one more hop, " + (
            "certified" if fields["certified"] else "uncertified"
        )
    if "optimal" not in fields:
        raise ValueError(f"trees[{k!r}] must be the result of a tree function")
    return "proven optimal" if fields["optimal"] else "best found"


def _is_by_length(trees: Mapping[Any, Any]) -> bool:
    def are_by(field: str) -> bool:
        found = ((limit, T) for limit, T in trees.items() if T is not None)
        return all(T.graph.get(field, "") == limit for limit, T in found)

    return are_by("length_limit") and not are_by("k")


def plot_tradeoff(trees: Mapping[Any, Any], *, ax: "Axes | None" = None) -> "Axes":
    """Plot cost against the limit on the hops or on the length.

    A point that is not proven optimal is hollow, with a bar down to its lower bound.
    The tree without a limit is a dashed line. A tree with one more hop is a diamond,
    filled if it is certified; it has no bar, since its bound is for one hop less. A
    limit without a tree is a cross on the upper edge.

    Parameters
    ----------
    trees : dict
        Trees by their limit, as :func:`khop_tradeoff` and :func:`length_tradeoff`
        return them. Those of :func:`relaxed_khop_steiner_tree` may be among the former.
    ax : matplotlib Axes, optional
        By default the current axes.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import khop_tradeoff, plot_tradeoff
    >>> G = nx.path_graph(9)
    >>> ax = plot_tradeoff(khop_tradeoff(G, G, 0, range(1, 5)))
    """
    if not isinstance(trees, Mapping) or not trees:
        raise ValueError("trees must be a dict from hop limit to tree, with an entry")
    kinds = {k: _kind_of_point(k, T) for k, T in trees.items()}
    by_length = _is_by_length(trees)
    noun = "length limit" if by_length else "hop limit"
    ax = given_or_current_axes(ax)
    from matplotlib.ticker import MaxNLocator

    def column(ks: list[float], field: str) -> list[float]:
        return [float(trees[k].graph[field]) for k in ks]

    limits = sorted(k for k in trees if k not in (None, math.inf))
    found = [k for k in limits if kinds[k] != NO_TREE]
    ax.plot(found, column(found, "cost"), "-", c="C0")
    if NO_TREE in kinds.values():
        ks = [k for k in limits if kinds[k] == NO_TREE]
        on_top: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "clip_on": False,
        }
        ax.plot(ks, [1] * len(ks), "x", c="C3", label=NO_TREE, **on_top)
    for kind, style in POINTS.items():
        if ks := [k for k in limits if kinds[k] == kind]:
            ax.plot(ks, column(ks, "cost"), ls="", label=kind, **style)
    if ks := [k for k in limits if kinds[k] == "best found"]:
        bound = column(ks, "lower_bound")
        ax.vlines(ks, bound, column(ks, "cost"), colors="C1", zorder=1)
        ax.plot(ks, bound, "_", c="C1", ms=12, mew=2, label="lower bound")
    for unlimited in trees.keys() & {None, math.inf}:
        if kinds[unlimited] == NO_TREE:
            continue
        free = trees[unlimited].graph
        ax.axhline(free["cost"], ls="--", c="0.4", lw=1, label=f"no {noun}")
        if kinds[unlimited] == "best found":
            ax.axhspan(
                free["lower_bound"], free["cost"], color="0.9", label="its lower bound"
            )
    if not by_length:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=noun if by_length else "hop limit k", ylabel="cost")
    ax.legend(frameon=False)
    return ax
