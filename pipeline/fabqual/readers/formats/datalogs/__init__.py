"""STDF and ATDF: the records of each, and the parts and results that they make."""
