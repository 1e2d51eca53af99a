"""Stage 2: from an instance to a smaller one, and its tree back."""
