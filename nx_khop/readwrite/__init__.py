"""SteinLib and PACE files."""
