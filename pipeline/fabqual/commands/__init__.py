"""One-off operations on a workspace, each behind a command."""
