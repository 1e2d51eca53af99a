"""Graphs as arrays, and compiled loops over them. Nothing here knows of hops."""
