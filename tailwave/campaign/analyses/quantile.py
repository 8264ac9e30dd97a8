"""`kind = "quantile"`: how high the stress gets, one time in a hundred."""

import math
from typing import Self

from pydantic import field_validator, model_validator

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.campaign.subject import Subject
from tailwave.core.interval import CONFIDENCE
from tailwave.methods.goal import Goal, Quantiles
from tailwave.methods.registry import METHODS

_CLOSING, _CLOSING_PER_INPUT = 60, 8
"""Solves from which the default method's interval is closed as a rule, with no coarse model."""


class QuantileAnalysis(TailAnalysis):
    kind: str = "quantile"
    probability: float | list[float] | None = None
    """Of a quantile: 0.99 is the level exceeded one time in a hundred. A list gives several."""

    methods = METHODS["quantile"]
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

    def forewarnings(self, campaign: Subject) -> list[str]:
        """Of a budget that cannot bound the quantile, with one that can."""
        rarest = min(min(p, 1 - p) for p in self.goal(None, None).probabilities)
        plain = math.ceil(math.log((1 - CONFIDENCE) / 2) / math.log1p(-rarest))
        start = f"A budget of {self.budget} solves"
        if self.method_name == "monte-carlo" and self.budget < plain:
            return [f"{start} leaves one bound open. By monte-carlo, it takes {plain:,} to close."]
        inputs = len(campaign._uncertain)
        enough = min(max(_CLOSING, _CLOSING_PER_INPUT * inputs), 3 * plain)
        if self.method_name == "adaptive" and self.budget < enough and campaign.coarse is None:
            return [
                f"{start} may leave one bound open. About {enough} close it as a rule, and so "
                "may a [coarse] model."
            ]
        return []

    def goal(self, threshold: Goal | None, bench: Goal | None) -> Quantiles:
        given = self.probability
        assert given is not None
        return Quantiles(tuple(given) if isinstance(given, list) else (given,))
