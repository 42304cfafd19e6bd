"""Life-data analysis: from a test's lives to the `life` result and its verdict."""

from fabqual.qualify.life.check import check_life

__all__ = ["check_life"]
