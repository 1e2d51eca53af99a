"""The problem as validated arrays, and the way from a solution back to a graph."""
