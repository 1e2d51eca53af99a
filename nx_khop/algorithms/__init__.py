"""The methods. Each takes a `Record` of an instance, and fills it."""
