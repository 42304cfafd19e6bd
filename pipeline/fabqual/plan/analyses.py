"""The blocks that turn stress results into rates and field life, on a test and on the plan."""

from collections.abc import Mapping

from fabqual.plan.schema import Block


class TestAnalyses(Block):
    __test__ = False  # not a pytest class


class PlanAnalyses(Block):
    def analysis_columns(self) -> set[str]:
        """The stress columns that these blocks name."""
        return set()

    def check_analyses(self, test: TestAnalyses, use: Mapping[str, float], time_unit: str) -> None:
        """Raises ValueError where a test's blocks need something that the plan does not give."""
