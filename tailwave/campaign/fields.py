"""The `field` key of an input, which makes it vary along a length."""

import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from tailwave.campaign.schema import Schema
from tailwave.core.numbers import percentage
from tailwave.methods.distributions.fields import RandomField, expansion

MOST_POINTS = 1000
"""Each point is a dimension to every method, and a column of every table."""
_ENOUGH_VARIANCE = 0.99
"""A line's reflection was half its true value with 95% of the variance, and right with 99%."""
_SPANS = 1e12  # a correlation length this many times longer or shorter than the range is a slip


class FieldSection(Schema):
    """Where the input is given to the solver, and how fast it changes from place to place."""

    over: tuple[float, float]
    """The first and the last position, in any unit of length."""
    points: int
    """The number of values, evenly spaced with both ends included."""
    length: float
    """The correlation length, in the unit of `over`."""
    covariance: Literal["exponential", "gaussian", "matern"] = "exponential"
    terms: int | None = None
    """The modes to keep, smoothest first: all of them by default."""

    @field_validator("over", mode="before")
    @classmethod
    def _two_ends(cls, over: Any) -> Any:
        if not isinstance(over, list | tuple | np.ndarray) or len(over) != 2:
            raise ValueError(f"takes the first and the last position, like [0, 2], not {over!r}.")
        return tuple(over)

    @field_validator("over")
    @classmethod
    def _rising(cls, over: tuple[float, float]) -> tuple[float, float]:
        if not 0 < over[1] - over[0] < math.inf:
            raise ValueError(
                f"must run from a lower position to a higher, not from {over[0]:g} to {over[1]:g}."
            )
        return over

    @field_validator("points")
    @classmethod
    def _possible_points(cls, points: int) -> int:
        if not 2 <= points <= MOST_POINTS:
            raise ValueError(f"must lie between 2 and {MOST_POINTS:,}, not {points:,}.")
        return points

    @field_validator("length")
    @classmethod
    def _positive(cls, length: float) -> float:
        if not length > 0:
            raise ValueError(f"must be above 0, not {length:g}. Give it in the unit of over.")
        return length

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.terms is not None and not 1 <= self.terms <= self.points:
            raise ValueError(
                f"terms must lie between 1 and points ({self.points}), not {self.terms}. "
                "Remove it to keep every mode."
            )
        if not 1 / _SPANS < self.length / (self.over[1] - self.over[0]) < _SPANS:
            raise ValueError(f"length ({self.length:g}) is out of all scale with over. Correct it.")
        return self

    def of(self, distribution: Any, lognormal: bool) -> RandomField:
        """The field that has this SciPy `distribution` at each position."""
        positions = np.linspace(*self.over, self.points)
        modes, share = expansion(positions, self.covariance, self.length, self.terms)
        mean, spread = float(distribution.mean()), float(distribution.std())
        if lognormal:
            spread = math.sqrt(math.log1p((spread / mean) ** 2))
        return RandomField(positions, modes, share, mean, spread, lognormal)


def truncations(fields: Mapping[str, RandomField]) -> list[str]:
    """A warning for each field whose `terms` keep too little."""
    return [
        f"{name}: field.terms = {field.terms} keeps {percentage(field.share)} of its variance, and "
        "leaves out its shortest ripples. A line reflects on ripples of half a wavelength, so the "
        "answer may be far too low, whatever its interval says. Remove terms, or raise it until "
        "the answer stays."
        for name, field in fields.items()
        if field.share < _ENOUGH_VARIANCE
    ]
