"""Standards as TOML data: the built-in ones lie beside this file, and a workspace may add its own."""
