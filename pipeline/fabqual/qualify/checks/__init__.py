"""A module for each check, named as its block in a plan. `registry` lists them."""
