"""Stage 5 in a large closure: a layered graph of clusters, refined until exact."""
