"""The public solvers: each has a docstring, states a problem, and calls `solve`."""
