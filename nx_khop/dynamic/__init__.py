"""Exact dynamic programs. Each proves its own tree optimal, or raises."""
