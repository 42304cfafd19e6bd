"""A summary table, with a row for each test, to counts at read points and to outcomes."""
