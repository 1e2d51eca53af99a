"""Colour the nodes of a plan by one of their measures, or by their branch.

A link has the colour of its lower end. The roots share one colour of their own.
"""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import numpy as np

from nx_khop.convert.arguments import check_choice

if TYPE_CHECKING:
    from matplotlib.cm import ScalarMappable

# Depths up to which the legend lists each; beyond it a colour bar does.
LISTED_DEPTHS = 8

ROOT_COLOUR = "crimson"

# The argument by which a result gets each measure.
_NEEDS = {"distance": "length_limit", "load": "capacity"}


class Colouring(NamedTuple):
    of_node: dict[Hashable, Any]
    listed: dict[str, Any]  # the colours that the legend names
    scale: "ScalarMappable | None"  # for a colour bar, if the legend names none


def colouring(T: nx.Graph, hops: dict[Hashable, int], color: str) -> Colouring:
    from matplotlib import colormaps
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize, to_rgba

    check_choice(color, "color", ("hops", "branch", *_NEEDS))
    below = [v for v in T if hops[v]]
    colours: dict[Hashable, Any] = dict.fromkeys(T, to_rgba(ROOT_COLOUR))
    if color == "branch":
        branches = nx.connected_components(nx.Graph(T.subgraph(below)))
        for i, branch in enumerate(branches):
            colours |= dict.fromkeys(branch, colormaps["tab20"](i * 2 % 19))
        return Colouring(colours, {}, None)

    measure = dict(T.nodes(data=color))
    if color == "load":  # which a node has from the link above it
        links = T.edges(data=color)
        measure = {max(u, v, key=hops.__getitem__): load for u, v, load in links}
    values = [measure.get(v) for v in below]
    if None in values:
        raise nx.NetworkXError(
            f"color={color!r} needs a result that has it; pass {_NEEDS[color]}, if "
            "only as math.inf, to the solver or to evaluate_tree"
        )
    amounts = np.array(values, np.float64)
    shades = ListedColormap(colormaps["viridis"](np.linspace(0.05, 0.88, 256)))
    scale = ScalarMappable(Normalize(), shades)
    colours.update(zip(below, scale.to_rgba(amounts)))
    if color != "hops" or amounts.max(initial=0) > LISTED_DEPTHS:
        return Colouring(colours, {}, scale if below else None)
    listed = {f"hop {hops[v]}": colours[v] for v in sorted(below, key=hops.__getitem__)}
    return Colouring(colours, listed, None)
