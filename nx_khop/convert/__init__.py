"""The door, both ways: the user's arguments and graph in, and results out."""
