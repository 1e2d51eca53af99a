"""Stage 5: the layered graph, and dual ascent on it."""
