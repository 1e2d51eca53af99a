"""Good trees quickly: constructions, and moves that improve them."""
