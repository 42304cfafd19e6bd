"""What a plan says of what was tested, and for the report alone: document control, failure analyses and editions."""

from typing import Annotated, Literal

from pydantic import Field

from fabqual.plan.schema import Block, Positive, Words

Share = Literal["process", "package", "product"]
Rating = Literal["supply_v", "reverse_v", "gate_v", "junction_c"]
Section = Literal["history", "technology", "lots", "level1", "level2", "failure_analysis", "derating"]


class Document(Block):
    number: Words | None = None
    prepared_by: Words | None = None
    customer: Words | None = None  # a release to a named customer prints that name instead
    confidentiality: Words | None = None
    scope: Words | None = None


class Technology(Block):
    name: Words | None = None
    description: Words | None = None
    details: dict[str, Words] = {}


class Vehicle(Block):
    """The part under test. A standard takes from its facts which tests apply, and from its ratings their bias."""

    part: Words | None = None
    name: str | None = None
    description: Words | None = None
    package: Words | None = None
    node_nm: Positive | None = None
    sram_mbit: Positive | None = None
    package_type: Literal["smd", "bga", "through-hole"] | None = None
    memory: list[Literal["nvm", "ram"]] | None = None  # ram is 1 Mb or more
    power_w: Annotated[float, Field(ge=0)] | None = None
    wire: Literal["gold", "copper", "aluminium", "none"] | None = None
    device_type: Literal["mosfet", "igbt", "bipolar", "diode", "thyristor"] | None = None
    features: list[Literal["cavity", "smart-power", "inductive-loads", "ink-marking"]] = []
    ratings: dict[Rating, Positive] = {}
    details: dict[str, Words] = {}


class Device(Block):
    """Another device of the family, whose results may stand in for the part's."""

    shares: Annotated[list[Share], Field(min_length=1)]
    rationale: Words


class Lot(Block):
    fab: str | None = None
    assembly: str | None = None
    date_code: str | None = None
    order: int | None = None  # its place in the production sequence
    note: Words | None = None


class Image(Block):
    file: Words  # relative to the folder of the plans
    caption: Words


class FailureAnalysis(Block):
    reference: Words  # the one that the failures' dispositions give
    test: Words
    finding: Words
    root_cause: Words | None = None
    corrective_action: Words | None = None
    images: list[Image] = []


class Edition(Block):
    """A customer's view of the report."""

    leave_out: list[Section] = []
    mask_lots: bool = False


class PlanDocument(Block):
    kind: Literal["qualification", "monitor"] = "qualification"
    title: str | None = None
    simulated: bool = False
    document: Document = Document()
    technology: Technology = Technology()
    vehicle: Vehicle = Vehicle()
    devices: dict[str, Device] = {}
    lots: dict[str, Lot] = {}
    failure_analyses: list[FailureAnalysis] = []
    editions: dict[str, Edition] = {}
