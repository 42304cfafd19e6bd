"""The order of the stages, the workers that run them, and watching for new files."""
