"""`kind = "quantile"`: how high the stress gets, one time in a hundred."""

from typing import Self

from pydantic import field_validator, model_validator

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.methods.goal import Goal, Quantiles
from tailwave.methods.registry import METHODS
from tailwave.methods.results.campaign import TailResult
from tailwave.methods.results.estimates import Quantile


class QuantileResult(TailResult):
    quantile: Quantile | None = None
    quantiles: tuple[Quantile, ...] | None = None
    """All of them, where several were asked for."""


class QuantileAnalysis(TailAnalysis):
    kind: str = "quantile"
    probability: float | list[float] | None = None
    """Of a quantile: 0.99 is the level exceeded one time in a hundred. A list gives several."""

    methods = METHODS["quantile"]
    result = QuantileResult
    estimates = "Quantile"
    in_stress_unit = True

    @field_validator("probability")
    @classmethod
    def _proper(cls, given: float | list[float] | None) -> float | list[float] | None:
        listed = given if isinstance(given, list) else [given]
        if given is not None and not (listed and all(p and 0 < p < 1 for p in listed)):
            raise ValueError(f"must lie between 0 and 1, not {given}. For 99%, write 0.99.")
        return given

    @model_validator(mode="after")
    def _has_probability(self) -> Self:
        if self.probability is None:
            raise ValueError("probability is missing. Add probability = 0.99, for instance.")
        return self

    def goal(self, threshold: Goal | None, bench: Goal | None) -> Goal:
        given = self.probability
        assert given is not None
        return Quantiles(tuple(given) if isinstance(given, list) else (given,))
