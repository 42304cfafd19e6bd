"""Input tables to censored survival tables."""
