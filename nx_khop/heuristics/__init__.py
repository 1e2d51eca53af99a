"""Stage 3: constructions of good trees, and local search that improves them."""
