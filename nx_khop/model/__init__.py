"""The plain data that methods work on: an instance, its links, and trees."""
