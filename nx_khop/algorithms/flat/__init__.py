"""Long paths from the root, whose layers are too many to start with."""
