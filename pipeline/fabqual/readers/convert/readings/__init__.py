"""Cells of readings to a measurements table, in the names and units of the plan."""
