"""The most prize for a budget."""
