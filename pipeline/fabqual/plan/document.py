"""What a plan says for the report alone: document control, what was tested, failure analyses and editions."""

from typing import Literal

from fabqual.plan.schema import Block, Positive, Words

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
    name: str | None = None
    description: Words | None = None
    package: Words | None = None
    node_nm: Positive | None = None
    sram_mbit: Positive | None = None
    details: dict[str, Words] = {}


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
    title: str | None = None
    simulated: bool = False
    document: Document = Document()
    technology: Technology = Technology()
    vehicle: Vehicle = Vehicle()
    lots: dict[str, Lot] = {}
    failure_analyses: list[FailureAnalysis] = []
    editions: dict[str, Edition] = {}
