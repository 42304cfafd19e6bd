"""A workspace on disk: its paths, whole-file writes, checksums, locks, scratch folders and records."""
