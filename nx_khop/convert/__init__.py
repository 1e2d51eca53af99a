"""Stages 1 and 8: validate and convert the input, and build and verify the result."""
