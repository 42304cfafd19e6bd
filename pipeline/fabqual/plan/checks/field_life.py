"""A test's `field_life` block: the time in use that the stress stands for."""

from typing import Self

from pydantic import model_validator

from fabqual.errors import suggest
from fabqual.physics.models import MODELS
from fabqual.plan.schema import Block, Size, Words


class FieldLife(Block):
    """A named `model` or a `mechanism`, held against `min_life` or a `mission`."""

    mechanism: Words | None = None
    model: Words | None = None
    parameters: dict[str, float] = {}
    material: Words | None = None
    column: Words | None = None
    mission: Words | None = None
    min_life: Size | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if bool(self.mechanism) == bool(self.model):
            raise ValueError('give either a model, such as "peck", or a mechanism.')
        if self.mission and self.min_life:
            raise ValueError("give mission or min_life, not both: a mission's length is its target.")
        if self.model:
            if self.model not in MODELS:
                raise ValueError(f"there is no model {self.model!r}. {suggest(self.model, MODELS)}")
            MODELS[self.model].build(self.parameters, self.material, self.column)
        elif self.parameters or self.material or self.column:
            raise ValueError("parameters, material and column go with a model; a mechanism has its own laws.")
        return self
