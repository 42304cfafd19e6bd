"""`[[sources]]`: how the lab's files map to the input tables."""

from fabqual.plan.schema import Block, Words


class Source(Block):
    match: Words
    ignore: Words | None = None  # why matching files are not read
    set: dict[str, str | float] = {}
    columns: dict[str, str] = {}
