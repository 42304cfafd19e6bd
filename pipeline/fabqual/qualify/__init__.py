"""A plan and its evidence to results and verdicts. No I/O."""
