"""Which table a grid holds, and where its columns are."""
