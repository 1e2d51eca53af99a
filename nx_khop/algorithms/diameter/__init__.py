"""A tree without a root, whose centre the search chooses."""
