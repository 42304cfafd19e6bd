"""A file's bytes to the input tables."""
