"""Semiconductor technology qualification: lab files in, a verdict and a report out."""

__version__ = "0.1.0"
