"""The classic reductions of the Steiner tree problem, which hold if no limit binds."""
