"""Censored lives as arrays, and the change of coordinates that makes their fit well conditioned."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


class NotEstimable(Exception):
    """The data cannot carry the model. `cause` is a key by which the caller can say what would help."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause)
        self.cause = cause


@dataclass(frozen=True)
class Sample:
    """Rows of `count` units that failed in (lower, upper].

    The time is exact where the two are equal, and the units are survivors where `upper` is infinite. They came under
    observation at the age `entry` (left truncation), and `cell` numbers their stress cell. Their lives follow ln t =
    x·coefficients + offset + σ·ε. `x` is (n, p), with ones in its first column; every other array is (n,).
    """

    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats
    x: Floats
    offset: Floats
    cell: Integers

    @classmethod
    def of(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike = 1.0,
        *,
        covariates: ArrayLike | None = None,
        entry: ArrayLike = 0.0,
        offset: ArrayLike = 0.0,
        cell: ArrayLike = 0,
    ) -> Self:
        """A sample in which a scalar stands for all rows. `covariates` is (n,) or (n, p − 1), with no intercept."""
        rows = np.size(lower)

        def column(values: ArrayLike, kind: type = float) -> NDArray[Any]:
            return np.broadcast_to(np.asarray(values, dtype=kind), rows)

        x = np.ones((rows, 1)) if covariates is None else np.column_stack([np.ones(rows), covariates])
        return cls(column(lower), column(upper), column(count), column(entry), x, column(offset), column(cell, int))

    def rows(self, selection: Mask | Integers) -> Self:
        """The rows that a mask or an array of indices selects."""
        return type(self)(*(getattr(self, field.name)[selection] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def failed(self) -> Mask:
        """The mask of the rows that are failures."""
        return np.isfinite(self.upper)

    @property
    def failures(self) -> float:
        """The number of failed units."""
        return float(self.count @ self.failed)

    @property
    def timed(self) -> bool:
        """Whether every failure has an exact time."""
        return bool((~self.failed | (self.lower == self.upper)).all())

    def typical_log_times(self) -> Floats:
        """One ln t for each row, good enough to start a search from."""
        low = np.where(self.lower > 0, self.lower, self.upper)
        return (np.log(low) + np.log(np.where(self.failed, self.upper, low))) / 2


@dataclass(frozen=True)
class StressPoints:
    """One or more stress conditions, in the coordinates of a `ConditionedFrame`.

    `design` is (n, p), and `centre` (n,) is the frame's trend in ln t there. `cell` selects a mixture's share. `parts`
    lists the populations or modes that can occur; None means all.
    """

    design: Floats
    centre: Floats
    cell: Integers
    parts: tuple[int, ...] | None = None

    def rows(self, selection: Mask | Integers) -> "StressPoints":
        return StressPoints(self.design[selection], self.centre[selection], self.cell[selection], self.parts)


@dataclass(frozen=True)
class ConditionedFrame:
    """Coordinates in which the covariates are orthonormal and the residuals of ln t are of order one.

    coefficients = rotation · (trend + spread · b), where b is what an optimiser sees.
    """

    rotation: Floats
    trend: Floats
    spread: float

    @classmethod
    def of(cls, sample: Sample) -> Self:
        rotation = _orthonormal_rotation(sample.x)
        design = sample.x @ rotation
        y = sample.typical_log_times() - sample.offset
        trend = y @ design / len(y)
        residual = y - design @ trend
        bounded = sample.failed & (sample.lower > 0)
        widest = np.log(sample.upper[bounded] / sample.lower[bounded]).max(initial=0.0)
        spread = max(residual.std(), np.abs(residual).max() / 6, widest / 6)
        return cls(rotation, trend, float(spread) if spread > 1e-9 else 1.0)

    def points(
        self, x: ArrayLike, offset: ArrayLike, cell: ArrayLike = 0, parts: tuple[int, ...] | None = None
    ) -> StressPoints:
        """The stress points of the covariates `x`, (p,) or (n, p), where `offset` is the known term of ln t."""
        design = np.atleast_2d(np.asarray(x, dtype=float)) @ self.rotation
        cells = np.broadcast_to(np.asarray(cell, dtype=np.int64), len(design))
        return StressPoints(design, design @ self.trend + np.asarray(offset, dtype=float), cells, parts)

    def coefficients(self, b: Floats) -> Floats:
        """The coefficients of ln t on x, from the optimiser's b."""
        return (self.trend + self.spread * b) @ self.rotation.T

    def reduced(self, coefficients: Floats) -> Floats:
        """The optimiser's b, from the coefficients of ln t on x."""
        return (coefficients @ np.linalg.inv(self.rotation).T - self.trend) / self.spread


def _orthonormal_rotation(x: Floats) -> Floats:
    """The (p, p) matrix that centres, scales and decorrelates the covariates."""
    rotation = np.eye(x.shape[1])
    if x.shape[1] == 1:
        return rotation
    mean = x[:, 1:].mean(axis=0)
    centred = x[:, 1:] - mean
    moments = centred.T @ centred / len(x)
    sd = np.sqrt(moments.diagonal())
    if (sd <= 1e-9 * np.abs(mean)).any():
        raise NotEstimable("confounded")
    values, vectors = np.linalg.eigh(moments / np.outer(sd, sd))
    if values[0] < 1e-10:
        raise NotEstimable("confounded")
    rotation[1:, 1:] = vectors / np.sqrt(values) / sd[:, None]
    rotation[0, 1:] = -mean @ rotation[1:, 1:]
    return rotation
