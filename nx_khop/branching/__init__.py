"""Stages 6 and 7: the search that solves LPs, finds trees in them, and branches."""
