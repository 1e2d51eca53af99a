"""Branch and bound and the heuristic, which take any instance."""
