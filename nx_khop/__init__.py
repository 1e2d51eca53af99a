"""Hop-constrained Steiner trees for NetworkX."""

from nx_khop.exceptions import OptimalityWarning, TooLargeError
from nx_khop.steiner import khop_spanning_tree, khop_steiner_forest, khop_steiner_tree
from nx_khop.structure.minimal import minimal_metric_graph
from nx_khop.structure.nice import nice_tree_decomposition

__version__ = "0.1.0"

__all__ = [
    "OptimalityWarning",
    "TooLargeError",
    "khop_spanning_tree",
    "khop_steiner_forest",
    "khop_steiner_tree",
    "minimal_metric_graph",
    "nice_tree_decomposition",
]
