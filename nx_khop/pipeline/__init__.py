"""The one way from a problem to its result, and a module for each kind of problem."""
