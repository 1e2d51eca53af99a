"""Pictures of trees and of trade-off curves."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from nx_khop.model.routes import check_hops, route_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Nodes up to which a drawing in layers names them.
LABELLED_NODES = 45

# Depths up to which the legend lists each; beyond it a colour bar does.
LISTED_DEPTHS = 8

ROOT_COLOUR = "crimson"
FAINT = "0.82"

# The points of a trade-off curve, by their names in the legend.
POINTS: dict[str, dict[str, Any]] = {
    "proven optimal": {"marker": "o", "c": "C0"},
    "best found": {"marker": "o", "c": "C1", "mfc": "white"},
    "one more hop, certified": {"marker": "D", "c": "C2"},
    "one more hop, uncertified": {"marker": "D", "c": "C2", "mfc": "white"},
}


def _axes(ax: "Axes | None") -> "Axes":
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "drawing needs matplotlib; install it with: pip install matplotlib"
        ) from error
    return plt.gca() if ax is None else ax


def _layers(
    T: nx.Graph, hops: Mapping[Hashable, int]
) -> dict[Hashable, tuple[float, float]]:
    """Leaves side by side, each other node above the middle of its children."""
    x: dict[Hashable, float] = {}
    leaves = 0
    for root in (v for v in T if hops[v] == 0):
        for v in nx.dfs_postorder_nodes(T, root):
            below = [x[w] for w in T[v] if hops[w] > hops[v]]
            x[v] = (min(below) + max(below)) / 2 if below else leaves
            leaves += not below
    return {v: (x[v], -hops[v]) for v in T}


def _places(pos: Any, T: nx.Graph, G: nx.Graph | None) -> Mapping[Hashable, Any]:
    if isinstance(pos, str):
        pos = nx.get_node_attributes(T if G is None else G, pos)
    for v in T:
        if v not in pos:
            raise nx.NetworkXError(f"node {v!r} has no position")
    return {v: tuple(place)[:2] for v, place in pos.items()}


def _roles(T: nx.Graph) -> dict[str, list[Hashable]]:
    terminals = set(T.graph.get("terminals", T))
    roles: dict[str, list[Hashable]] = {"root": [], "terminal": [], "relay": []}
    for v, hops in T.nodes(data="hops"):
        roles[
            "root" if hops == 0 else "terminal" if v in terminals else "relay"
        ].append(v)
    return roles


def _draw_nodes(
    ax: "Axes", T: nx.Graph, places: Mapping[Hashable, Any], colours: Any
) -> None:
    size = float(np.clip(4000 / len(T), 6, 70))
    for role, nodes in _roles(T).items():
        if not nodes:
            continue
        style: dict[str, Any] = {
            "c": colours[[T.nodes[v]["hops"] for v in nodes]],
            "s": size,
        }
        if role == "root":
            style = {
                "c": ROOT_COLOUR,
                "s": max(4 * size, 220),
                "marker": "*",
                "zorder": 5,
            }
        elif role == "relay":
            style = {
                "c": "white",
                "edgecolors": style["c"],
                "s": 0.7 * size,
                "marker": "s",
            }
        x, y = np.array([places[v] for v in nodes]).T
        style = {"edgecolors": "white", "linewidths": 0.9, "zorder": 4, **style}
        ax.scatter(x, y, **style)


def _draw_legend(ax: "Axes", T: nx.Graph, colours: Any) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    def marker(label: str, shape: str, face: str, edge: str, size: int) -> Line2D:
        return Line2D(
            [], [], ls="", label=label, marker=shape, mfc=face, mec=edge, ms=size
        )

    handles = [
        marker("root", "*", ROOT_COLOUR, "white", 15),
        marker("terminal", "o", "0.3", "white", 8),
    ]
    if _roles(T)["relay"]:
        handles.append(marker("relay", "s", "white", "0.3", 6))
    depth = len(colours) - 1
    if depth <= LISTED_DEPTHS:
        handles += [
            Line2D([], [], c=colours[h], lw=2.5, label=f"hop {h}")
            for h in range(1, depth + 1)
        ]
        ax.legend(
            handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
    else:
        scale = ScalarMappable(Normalize(0.5, depth + 0.5), ListedColormap(colours[1:]))
        ax.figure.colorbar(
            scale, ax=ax, label="hop", shrink=0.6, ticks=MaxNLocator(integer=True)
        )
        ax.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=3,
            frameon=False,
        )


def draw_khop_tree(
    T: nx.Graph, G: nx.Graph | None = None, pos: Any = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw a tree or forest from this package, with its links coloured by hop.

    The root is a star, a terminal a dot, and a relay (any other node) a hollow square.

    Parameters
    ----------
    T : NetworkX graph
        A result of one of the tree functions.
    G : NetworkX graph, optional
        The graph that was solved. With `pos`, it is drawn faintly, and each link
        follows its route in it. Otherwise links are straight.
    pos : dict or str, optional
        Each node's coordinates, or the node attribute that holds them. Without it the
        tree is drawn in layers, with the root on top.
    ax : matplotlib Axes, optional
        By default the current axes.

    Returns
    -------
    matplotlib Axes

    Raises
    ------
    ImportError
        If matplotlib is not installed.
    NetworkXError
        If a node of `T` has no ``hops`` or no position.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import draw_khop_tree, khop_spanning_tree
    >>> G = nx.grid_2d_graph(4, 4)
    >>> ax = draw_khop_tree(khop_spanning_tree(G, (0, 0), 2), G, {v: v for v in G})
    """
    hops = check_hops(T)
    places = _layers(T, hops) if pos is None else _places(pos, T, G)
    ax = _axes(ax)
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    routed = pos is not None and G is not None
    depth = max(hops.values())
    if pos is not None and G is not None:
        edges = [
            (places[u], places[v]) for u, v in G.edges() if u in places and v in places
        ]
        ax.add_collection(LineCollection(edges, colors=FAINT, linewidths=0.7, zorder=1))
    # Routes overlap, so the early hops are wide and the later ones lie on top of them.
    colours = colormaps["viridis"](np.r_[0, np.linspace(0.05, 0.88, depth)])
    widths = np.r_[0, np.geomspace(4.5 if depth <= LISTED_DEPTHS else 2, 1.3, depth)]
    widths *= np.clip(20 / np.sqrt(len(T)), 0.4, 1) * (1 if routed else 0.7)
    links = sorted(T.edges, key=lambda link: max(hops[link[0]], hops[link[1]]))
    level = [max(hops[u], hops[v]) for u, v, *_ in links]
    routes = [route_of(T, *link) if routed else link[:2] for link in links]
    lines = [[places[v] for v in route if v in places] for route in routes]
    style = {"colors": colours[level], "linewidths": widths[level], "capstyle": "round"}
    ax.add_collection(LineCollection(lines, zorder=2, **style))
    _draw_nodes(ax, T, places, colours)
    if pos is None and len(T) <= LABELLED_NODES:
        for v, place in places.items():
            ax.annotate(
                str(v),
                place,
                (7, 2) if hops[v] < depth else (3, -7),
                textcoords="offset points",
                fontsize=9,
                va="top",
                rotation=-45 * (len(str(v)) > 3),
                rotation_mode="anchor",
                zorder=6,
            )
        ax.margins(0.08, 0.15)
    if pos is not None:
        ax.set_aspect("equal")
    _draw_legend(ax, T, colours)
    ax.autoscale_view()
    ax.set_axis_off()
    return ax


def _kind_of_point(k: int | None, T: nx.Graph) -> str:
    fields = getattr(T, "graph", {})
    if "certified" in fields:
        return "one more hop, " + (
            "certified" if fields["certified"] else "uncertified"
        )
    if "optimal" not in fields:
        raise ValueError(f"trees[{k!r}] must be the result of a tree function")
    return "proven optimal" if fields["optimal"] else "best found"


def plot_tradeoff(
    trees: Mapping[int | None, nx.Graph], *, ax: "Axes | None" = None
) -> "Axes":
    """Plot cost against the hop limit.

    A point that is not proven optimal is hollow, with a bar down to its lower bound.
    The tree without a limit is a dashed line. A tree with one more hop is a diamond,
    filled if it is certified; it has no bar, since its bound is for one hop less.

    Parameters
    ----------
    trees : dict
        Trees by hop limit, as :func:`khop_tradeoff` returns them. Those of
        :func:`relaxed_khop_steiner_tree` may be among them.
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
    ax = _axes(ax)
    from matplotlib.ticker import MaxNLocator

    def column(ks: list[int], field: str) -> list[float]:
        return [float(trees[k].graph[field]) for k in ks]

    limits = sorted(k for k in trees if k is not None)
    ax.plot(limits, column(limits, "cost"), "-", c="C0")
    for kind, style in POINTS.items():
        if ks := [k for k in limits if kinds[k] == kind]:
            ax.plot(ks, column(ks, "cost"), ls="", label=kind, **style)
    if ks := [k for k in limits if kinds[k] == "best found"]:
        bound = column(ks, "lower_bound")
        ax.vlines(ks, bound, column(ks, "cost"), colors="C1", zorder=1)
        ax.plot(ks, bound, "_", c="C1", ms=12, mew=2, label="lower bound")
    if None in trees:
        free = trees[None].graph
        ax.axhline(free["cost"], ls="--", c="0.4", lw=1, label="no hop limit")
        if kinds[None] == "best found":
            ax.axhspan(
                free["lower_bound"], free["cost"], color="0.9", label="its lower bound"
            )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="hop limit k", ylabel="cost")
    ax.legend(frameon=False)
    return ax
