"""What the results repeat from the plan, for the report to print."""

from typing import NotRequired

from typing_extensions import TypedDict


class DocumentFacts(TypedDict):
    number: str | None
    prepared_by: str | None
    customer: str | None
    confidentiality: str | None
    scope: str | None


class TechnologyFacts(TypedDict):
    name: str | None
    description: str | None
    details: dict[str, str]


class VehicleFacts(TechnologyFacts):
    package: str | None
    node_nm: float | None
    sram_mbit: float | None
    part: NotRequired[str]
    package_type: NotRequired[str]
    memory: NotRequired[list[str]]
    power_w: NotRequired[float]
    wire: NotRequired[str]
    device_type: NotRequired[str]
    features: NotRequired[list[str]]
    ratings: NotRequired[dict[str, float]]


class DeviceFacts(TypedDict):
    shares: list[str]
    rationale: str


class LotFacts(TypedDict):
    fab: str | None
    assembly: str | None
    date_code: str | None
    order: int | None
    note: str | None


class ImageFacts(TypedDict):
    file: str
    caption: str


class FailureAnalysisFacts(TypedDict):
    reference: str
    test: str
    finding: str
    root_cause: str | None
    corrective_action: str | None
    images: list[ImageFacts]


class EditionFacts(TypedDict):
    leave_out: list[str]
    mask_lots: bool


class ConstantFacts(TypedDict):
    boltzmann_ev_per_k: float
    zero_c_in_k: float


class ThermalFacts(TypedDict):
    theta_ja_c_per_w: float
    use_power_w: float | None


class StandardFacts(TypedDict):
    name: str
    title: str
    revision: str
    basis: str
    omits: NotRequired[str]


class DeviationFacts(TypedDict):
    standard: str
    test: str
    text: str


class PlanFacts(TypedDict):
    title: str
    simulated: bool
    document: DocumentFacts
    technology: TechnologyFacts
    vehicle: VehicleFacts
    lots: dict[str, LotFacts]
    failure_analyses: list[FailureAnalysisFacts]
    editions: dict[str, EditionFacts]
    constants: ConstantFacts
    thermal: ThermalFacts | None
    standards: list[StandardFacts]
    deviations: list[DeviationFacts]
    kind: NotRequired[str]
    devices: NotRequired[dict[str, DeviceFacts]]
