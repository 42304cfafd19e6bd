"""The block of each check, as a plan writes it under a test."""
