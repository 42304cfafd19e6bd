"""The validated plan, the workspace settings, and the standards as TOML data."""
