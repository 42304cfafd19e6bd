"""Workbooks. One library reads the values of every kind, and a module for each kind reads how its cells look."""
