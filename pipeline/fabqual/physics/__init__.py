"""Acceleration laws, derating and mission profiles."""
