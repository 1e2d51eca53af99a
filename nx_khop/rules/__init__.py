"""One module for each rule: how it is read and checked, and what it does to the LP."""
