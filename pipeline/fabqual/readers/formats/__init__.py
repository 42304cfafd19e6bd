"""A file's bytes to grids of text cells."""
