"""Measurements against their limits."""
