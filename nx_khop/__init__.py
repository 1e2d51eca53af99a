"""Hop-constrained Steiner trees for NetworkX."""

from nx_khop.convert.plain import to_plain_graph
from nx_khop.convert.subgraph import route_subgraph
from nx_khop.drawing.curves import plot_tradeoff
from nx_khop.drawing.trees import draw_khop_tree
from nx_khop.exceptions import NoTreeFound, OptimalityWarning, TooLargeError
from nx_khop.functions.diameter import (
    bounded_diameter_spanning_tree,
    bounded_diameter_steiner_tree,
)
from nx_khop.functions.evaluation import evaluate_tree
from nx_khop.functions.one_more_hop import relaxed_khop_steiner_tree
from nx_khop.functions.prizes import (
    khop_budget_forest,
    khop_budget_tree,
    khop_prize_forest,
    khop_prize_tree,
)
from nx_khop.functions.steiner import (
    khop_spanning_tree,
    khop_steiner_forest,
    khop_steiner_tree,
)
from nx_khop.functions.tradeoff import khop_tradeoff, length_tradeoff
from nx_khop.generators import set_cover_instance
from nx_khop.precompiling import precompile
from nx_khop.readwrite.reader import read_stp
from nx_khop.readwrite.writer import write_stp
from nx_khop.structure.covers import shortest_path_cover
from nx_khop.structure.embeddings import doubling_embedding, highway_embedding
from nx_khop.structure.minimal import minimal_metric_graph
from nx_khop.structure.nets import delta_net
from nx_khop.structure.nice import nice_tree_decomposition

__version__ = "0.4.0"

__all__ = [
    "NoTreeFound",
    "OptimalityWarning",
    "TooLargeError",
    "bounded_diameter_spanning_tree",
    "bounded_diameter_steiner_tree",
    "delta_net",
    "doubling_embedding",
    "draw_khop_tree",
    "evaluate_tree",
    "highway_embedding",
    "khop_budget_forest",
    "khop_budget_tree",
    "khop_prize_forest",
    "khop_prize_tree",
    "khop_spanning_tree",
    "khop_steiner_forest",
    "khop_steiner_tree",
    "khop_tradeoff",
    "length_tradeoff",
    "minimal_metric_graph",
    "nice_tree_decomposition",
    "plot_tradeoff",
    "precompile",
    "read_stp",
    "relaxed_khop_steiner_tree",
    "route_subgraph",
    "set_cover_instance",
    "shortest_path_cover",
    "to_plain_graph",
    "write_stp",
]
