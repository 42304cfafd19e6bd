"""A file's bytes to grids of text cells. `registry` lists the formats."""
