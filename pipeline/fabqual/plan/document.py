"""What a plan says for the report alone: document control, the technology, the vehicle and the lots."""

from fabqual.plan.schema import Block, Positive


class Lot(Block):
    fab: str | None = None
    assembly: str | None = None
    date_code: str | None = None
    order: int | None = None  # its place in the production sequence


class Vehicle(Block):
    name: str | None = None
    node_nm: Positive | None = None
    sram_mbit: Positive | None = None


class PlanDocument(Block):
    title: str | None = None
    simulated: bool = False
    vehicle: Vehicle = Vehicle()
    lots: dict[str, Lot] = {}
