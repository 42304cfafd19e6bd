"""Who receives a qualification's report, and when it may go."""

from fabqual.plan.schema import Block


class PlanRelease(Block):
    pass
