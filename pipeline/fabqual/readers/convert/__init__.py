"""A grid and its layout to an input table."""
