"""Draw a tree with Matplotlib, on a map or in layers.

Colour and width tell a link's depth, and a marker tells each node's role. Matplotlib is
imported only when a picture is asked for.
"""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from nx_khop.convert.fields import fields_of_run
from nx_khop.convert.nodes import as_mapping, named
from nx_khop.convert.routes import check_hops, route_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Nodes up to which a drawing in layers names them.
LABELLED_NODES = 45

# Depths up to which the legend lists each; beyond it a colour bar does.
LISTED_DEPTHS = 8

ROOT_COLOUR = "crimson"
FAINT = "0.82"


def given_or_current_axes(ax: "Axes | None") -> "Axes":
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
    """Return places with the leaves side by side, and each hub above its children."""
    x: dict[Hashable, float] = {}
    leaves = 0
    downwards = nx.subgraph_view(T, filter_edge=lambda u, v, *_: hops[u] != hops[v])
    for root in (v for v in T if hops[v] == 0):
        for v in nx.dfs_postorder_nodes(downwards, root):
            below = [x[w] for w in T[v] if hops[w] > hops[v]]
            x[v] = (min(below) + max(below)) / 2 if below else leaves
            leaves += not below
    return {v: (x[v], -hops[v]) for v in T}


def _places(pos: Any, T: nx.Graph, G: nx.Graph | None) -> Mapping[Hashable, Any]:
    if isinstance(pos, str):
        pos = nx.get_node_attributes(T if G is None else G, pos)
    pos = as_mapping(pos, "pos")
    if lost := [v for v in T if v not in pos]:
        have = "has" if len(lost) == 1 else "have"
        raise nx.NetworkXError(f"{named(lost, 'node')} {have} no position")
    return {v: tuple(place)[:2] for v, place in pos.items()}


def _roles(T: nx.Graph) -> dict[str, list[Hashable]]:
    terminals = {*T.graph.get("terminals", T), *_customers(T)}
    roles: dict[str, list[Hashable]] = {
        role: [] for role in ("root", "terminal", "hub", "relay")
    }
    for v, hops in T.nodes(data="hops"):
        if hops == 0:
            roles["root"].append(v)
        elif v not in terminals:
            roles["relay"].append(v)
        else:
            roles["hub" if T.degree(v) > 1 else "terminal"].append(v)
    return roles


def _draw_nodes(
    ax: "Axes", T: nx.Graph, places: Mapping[Hashable, Any], colours: Any
) -> None:
    size = float(np.clip(4000 / (len(T) or 1), 6, 70))
    roles = _roles(T)
    hubs = len(roles["hub"]) + len(roles["relay"])
    square = float(np.clip(700 / (hubs + 1), 0.7 * size, 70))  # few hubs stand out
    for role, nodes in roles.items():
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
        elif role == "hub":
            style.update(marker="s", s=square)
        elif role == "relay":
            style = {
                "c": "white",
                "edgecolors": style["c"],
                "s": square,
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

    roles = _roles(T)
    top = "centre" if "center" in fields_of_run(T) else "root"
    handles = [
        marker(top, "*", ROOT_COLOUR, "white", 15),
        marker("terminal", "o", "0.3", "white", 8),
    ]
    if roles["hub"]:
        handles.append(marker("hub", "s", "0.3", "white", 8))
    if roles["relay"]:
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
            ncols=4,
            frameon=False,
        )


def _customers(T: nx.Graph) -> list[Hashable]:
    """Return the customers of a result with prizes; in any other graph, none."""
    return list(T.graph["customers"] if "customers" in fields_of_run(T) else ())


def draw_khop_tree(
    T: nx.Graph, G: nx.Graph | None = None, pos: Any = None, *, ax: "Axes | None" = None
) -> "Axes":
    """Draw a tree or forest from this package, with its links coloured by hop.

    A root or a centre is a star, and a leaf a dot. A hub is a square, which is hollow
    if the hub is only a relay and no terminal. A central link has the stars' colour.

    Parameters
    ----------
    T : NetworkX graph
        A result of one of the tree functions.
    G : NetworkX graph, optional
        The graph that was solved. With `pos`, it is drawn faintly, and each link
        follows its route in it. Otherwise links are straight.
    pos : mapping or str, optional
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
    ax = given_or_current_axes(ax)
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection
    from matplotlib.colors import to_rgba

    routed = pos is not None and G is not None
    depth = max(hops.values(), default=0)
    if pos is not None and G is not None:
        edges = [
            (places[u], places[v]) for u, v in G.edges() if u in places and v in places
        ]
        ax.add_collection(LineCollection(edges, colors=FAINT, linewidths=0.7, zorder=1))
    # Routes overlap, so the early hops are wide and the later ones lie on top of them.
    colours = colormaps["viridis"](np.r_[0, np.linspace(0.05, 0.88, depth)])
    colours[0] = to_rgba(ROOT_COLOUR)
    widest = 4.5 if depth <= LISTED_DEPTHS else 2
    widths = np.r_[widest, np.geomspace(widest, 1.3, depth)]
    widths *= np.clip(20 / np.sqrt(len(T) or 1), 0.4, 1) * (1 if routed else 0.7)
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
                parse_math=False,
                usetex=False,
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
