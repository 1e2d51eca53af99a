"""The reductions that hold only where no limit binds."""
