"""From an instance to a smaller one, and its tree back."""
