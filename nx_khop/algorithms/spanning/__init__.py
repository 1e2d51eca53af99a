"""The cheapest spanning tree under a degree limit alone."""
