"""Large closures: a layered graph of cells, refined until it is exact."""
