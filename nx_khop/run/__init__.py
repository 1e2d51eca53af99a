"""The time, the memory, the progress and the Ctrl-C of one call."""
