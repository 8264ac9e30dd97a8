"""The kinds of analysis. Each is one class in one file, with its settings and its result."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, field_validator

from tailwave.campaign.analyses.analysis import ANALYSES, Analysis, belongs_to_method
from tailwave.campaign.analyses.design import DesignAnalysis
from tailwave.campaign.analyses.failure import FailureAnalysis
from tailwave.campaign.analyses.moments import MomentsAnalysis
from tailwave.campaign.analyses.quantile import QuantileAnalysis
from tailwave.campaign.analyses.sensitivity import SensitivityAnalysis
from tailwave.errors import suggest

__all__ = [
    "ANALYSES",
    "Analysis",
    "DesignAnalysis",
    "FailureAnalysis",
    "MomentsAnalysis",
    "QuantileAnalysis",
    "SensitivityAnalysis",
    "analysis_of",
]


class _Kind(BaseModel):
    kind: str = "quantile"

    @field_validator("kind")
    @classmethod
    def _known(cls, kind: str) -> str:
        if kind not in ANALYSES:
            raise ValueError(f"unknown kind '{kind}'. {suggest(kind, ANALYSES)}")
        return kind


def analysis_of(given: Any) -> Any:
    """The table `[analysis]` as the class of its kind."""
    if not isinstance(given, Mapping):
        return given
    chosen = ANALYSES[_Kind.model_validate(given).kind]
    foreign = [key for key in given if key not in chosen.model_fields]
    own = dict(given)
    for key in foreign:
        owners = {kind: other for kind, other in ANALYSES.items() if key in other.model_fields}
        if not owners:
            continue
        kind, owner = next(iter(owners.items()))
        # A side to fail on means nothing without a threshold, and is let pass.
        if own.pop(key) in (None, "above", "below"):
            continue
        if key in owner.method_keys:
            raise ValueError(belongs_to_method(key, owner.method_keys[key]))
        raise ValueError(f'{key} belongs to kind = "{kind}". Remove it, or change kind.')
    return chosen.model_validate(own)
