"""The paper's approximation schemes."""
