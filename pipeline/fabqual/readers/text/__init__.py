"""A string to its meaning."""
