"""Draw a tree with Matplotlib, on a map or in layers.

A link's width tells its depth, and a marker tells each node's role. Matplotlib is
imported only when a picture is asked for.
"""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from nx_khop.convert.fields import fields_of_run
from nx_khop.convert.nodes import Nodes, as_mapping, check_nodes, named
from nx_khop.convert.routes import check_hops, route_of
from nx_khop.drawing.colouring import LISTED_DEPTHS, Colouring, colouring

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# Nodes up to which a drawing in layers names them.
LABELLED_NODES = 45

# The greatest share of the axes' width that is kept free for the legend.
LEGEND_SHARE = 0.5

HOLLOW = "hub, no terminal"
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
    elif isinstance(pos, np.ndarray | list):
        nodes = range(len(pos)) if G is None else G
        if len(nodes) != len(pos):
            raise nx.NetworkXError(f"pos has {len(pos)} rows, but G {len(nodes)} nodes")
        is_numbered = set(nodes) == set(range(len(pos)))
        pos = dict(enumerate(pos) if is_numbered else zip(nodes, pos))
    pos = as_mapping(pos, "pos")
    if lost := [v for v in T if v not in pos]:
        have = "has" if len(lost) == 1 else "have"
        raise nx.NetworkXError(f"{named(lost, 'node')} {have} no position")
    return {v: tuple(place)[:2] for v, place in pos.items()}


def _draw_nodes(
    ax: "Axes", T: nx.Graph, places: Mapping[Hashable, Any], colours: Any
) -> list["Line2D"]:
    """Draw the nodes of each role, and return the legend's entries for those."""
    from matplotlib.lines import Line2D

    fields = fields_of_run(T)
    terminals = set(T.graph.get("terminals", T))
    terminals.update(T.graph["customers"] if "customers" in fields else ())
    roles: list[list[Hashable]] = [[], [], [], []]
    for v, hops in T.nodes(data="hops"):
        roles[hops and (1 if T.degree(v) == 1 else 3 - (v in terminals))].append(v)
    size = np.clip(4000 / (len(T) or 1), 6, 70)
    square = np.clip(700 / (len(roles[2] + roles[3]) + 1), 0.7 * size, 70)
    names = "centre" if "center" in fields else "root", "terminal", "hub", HOLLOW
    handles = []
    for nodes, name, marker, area in zip(
        roles, names, "*oss", (260, size, square, square)
    ):
        if not nodes:
            continue
        # The legend's marker is grey, since it stands for all colours.
        inner: Any = [colours[v] for v in nodes]
        outer: Any = "white"
        key: Any = {"mfc": inner[0] if marker == "*" else "0.3", "mec": outer}
        if name == HOLLOW:
            inner, outer, key = outer, inner, {"mfc": outer, "mec": "0.3"}
        x, y = np.transpose([places[v] for v in nodes])
        ax.scatter(x, y, area, inner, marker=marker, edgecolors=outer, zorder=4)
        handles.append(Line2D([], [], ls="", label=name, marker=marker, ms=9, **key))
    return handles


def _draw_names(
    ax: "Axes", nodes: list[Hashable], places: Mapping[Hashable, Any], angle: float
) -> None:
    for v in nodes:
        ax.annotate(
            str(v),
            places[v],
            (7, -4),
            rotation=angle * (len(str(v)) > 3),
            va="top",
            bbox={"fc": "white", "ec": "none", "alpha": 0.7, "pad": 0.5},
            textcoords="offset points",
            fontsize=9,
            parse_math=False,
            usetex=False,
            rotation_mode="anchor",
            zorder=6,
        )


def _draw_legend(ax: "Axes", handles: list["Line2D"], colours: Colouring) -> None:
    """Put the legend inside the axes, in a strip that the data leaves free."""
    from matplotlib.lines import Line2D

    for label, colour in colours.listed.items():
        handles.append(Line2D([], [], c=colour, lw=2.5, label=label))
    legend = ax.legend(
        handles=handles, loc="upper right", frameon=False, fontsize="small"
    )
    share = min(legend.get_window_extent().width / ax.bbox.width, LEGEND_SHARE)
    data = ax.dataLim
    ax.update_datalim([(data.x0 + data.width / (1 - share), data.y1)])


def draw_khop_tree(
    T: nx.Graph,
    G: nx.Graph | None = None,
    pos: Any = None,
    *,
    color: str = "hops",
    labels: bool | Nodes = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a tree or forest from this package, on a map or in layers.

    A root or a centre is a star, and a leaf a dot. A hub, which is any other node with
    children, is a square, and hollow if it is no terminal. A central link has the
    stars' colour.

    Parameters
    ----------
    T : NetworkX graph
        A result of one of the tree functions.
    G : NetworkX graph, optional
        The graph that was solved. With `pos`, it is drawn faintly, and each link
        follows its route in it. Otherwise links are straight.
    pos : mapping, str or array, optional
        Each node's coordinates, or the node attribute that holds them. An array has a
        row for each node: by its number if the nodes are 0 to n - 1, and else in the
        order of `G`. Without `pos` the tree is drawn in layers, with the root on top.
    color : str, optional (default "hops")
        What the colours tell: ``"hops"``, the ``"distance"`` from the root, the
        ``"load"``, or the ``"branch"``, which is all that hangs from one link of a
        root.
    labels : bool or iterable of nodes, optional
        The nodes to name, or True for all. By default a small tree in layers names all,
        and any other drawing none.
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
        If a node of `T` has no ``hops``, no position, or not what `color` asks for.

    Examples
    --------
    >>> import networkx as nx
    >>> from nx_khop import draw_khop_tree, khop_spanning_tree
    >>> G = nx.grid_2d_graph(4, 4)
    >>> ax = draw_khop_tree(khop_spanning_tree(G, (0, 0), 2), G, {v: v for v in G})
    """
    hops = check_hops(T)
    places = _layers(T, hops) if pos is None else _places(pos, T, G)
    if labels is None:
        labels = pos is None and len(T) <= LABELLED_NODES
    if isinstance(labels, bool):
        labels = T if labels else ()
    labelled = check_nodes(T, labels, "labelled node")
    ax = given_or_current_axes(ax)
    colours = colouring(T, hops, color)
    from matplotlib.collections import LineCollection

    routed = pos is not None and G is not None
    depth = max(hops.values(), default=0)
    if pos is not None and G is not None:
        edges = [
            (places[u], places[v]) for u, v in G.edges() if u in places and v in places
        ]
        ax.add_collection(LineCollection(edges, colors=FAINT, linewidths=0.7, zorder=1))
    # Routes overlap, so the early hops are wide and the later ones lie on top of them.
    widest = 4.5 if depth <= LISTED_DEPTHS else 2
    widths = np.r_[widest, np.geomspace(widest, 1.3, depth)]
    widths *= np.clip(20 / np.sqrt(len(T) or 1), 0.4, 1) * (1 if routed else 0.7)
    links = sorted(T.edges, key=lambda link: max(hops[link[0]], hops[link[1]]))
    lower = [max(link[:2], key=hops.__getitem__) for link in links]
    routes = [route_of(T, *link) if routed else link[:2] for link in links]
    lines = [[places[v] for v in route if v in places] for route in routes]
    style: dict[str, Any] = {
        "colors": [colours.of_node[v] for v in lower],
        "linewidths": [widths[hops[v]] for v in lower],
    }
    ax.add_collection(LineCollection(lines, zorder=2, capstyle="round", **style))
    handles = _draw_nodes(ax, T, places, colours.of_node)
    _draw_names(ax, labelled, places, -45 if pos is None else 0)
    if colours.scale:
        ax.figure.colorbar(colours.scale, ax=ax, label=color, shrink=0.6)
    if pos is None:
        ax.margins(0.08, 0.15)
    else:  # a flat map must leave the axes high enough for the legend
        is_shared = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
        ax.set_aspect("equal", "box" if is_shared else "datalim")
    if handles:
        _draw_legend(ax, handles, colours)
    ax.autoscale_view()
    ax.set_axis_off()
    return ax
