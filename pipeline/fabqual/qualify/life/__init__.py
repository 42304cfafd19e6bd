"""Life-data analysis: from a test's lives to the `life` result."""
