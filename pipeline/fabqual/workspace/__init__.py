"""A workspace on disk: its paths, whole-file writes, locks, scratch folders and records."""
