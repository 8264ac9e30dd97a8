"""`kind = "failure"`: how likely the stress is to pass a threshold, or that of a tested unit."""

from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import model_validator

from tailwave.campaign.analyses.analysis import Analysis
from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.campaign.suitability import discrete_levels, require_budget
from tailwave.methods.goal import Goal
from tailwave.methods.registry import METHODS
from tailwave.methods.results.campaign import TailResult
from tailwave.methods.results.tail import CurvedDesignPoint, DesignPoint

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign

_BY_GRADIENT = ("form", "sorm", "importance")
_THRESHOLD_ONLY = (*_BY_GRADIENT, "subset", "nais")
_SURVEY = 12
"""The fewest random solves that FORM takes its starts from. Two gradients follow them."""


class Failing(TailAnalysis):
    """An analysis that needs to know what counts as a failure."""

    threshold: float | str | dict[str, float | str] | None = None
    """The limit of a failure analysis, or a table with a limit for each of several outputs."""
    fails: Literal["above", "below"] | dict[str, Literal["above", "below"]] = "above"

    @model_validator(mode="after")
    def _sides_have_thresholds(self) -> Self:
        if isinstance(self.fails, dict) and not (
            isinstance(self.threshold, dict) and set(self.fails) <= set(self.threshold)
        ):
            raise ValueError("fails names an output that threshold does not. Give it a limit.")
        return self

    def check(self, campaign: "Campaign") -> None:
        ways = (self.threshold, campaign.susceptibility, campaign.limit)
        if sum(way is not None for way in ways) != 1:
            raise ValueError(
                f'analysis: kind = "{self.kind}" takes either a threshold or a [susceptibility] '
                "table or a [limit]."
            )
        if campaign.limit and self.fails != "above":
            raise ValueError("analysis: fails belongs to a threshold. In [limit], use lower.")

    def goal(self, threshold: Goal | None, bench: Goal | None) -> Goal | None:
        return threshold or bench


def limited_outputs(analysis: Analysis) -> list[str]:
    """The outputs that `threshold` names, where it is a table of them."""
    given = analysis.threshold if isinstance(analysis, Failing) else None
    return list(given) if isinstance(given, dict) else []


class FailureResult(TailResult):
    design_points: tuple[DesignPoint | CurvedDesignPoint, ...] | None = None


class FailureAnalysis(Failing):
    kind: str = "failure"
    curvature: Literal["hessian", "points"] | None = None
    """How `sorm` measures the boundary: by default the Hessian, or points for a noisy solver."""

    methods = METHODS["failure"]
    method_keys: ClassVar[dict[str, str]] = {**Failing.method_keys, "curvature": "sorm"}
    result = FailureResult
    estimates = "Failure probability"
    logarithmic = True

    def check(self, campaign: "Campaign") -> None:
        super().check(campaign)
        method = f'analysis: method = "{self.method_name}"'
        if campaign.susceptibility is not None and self.method_name in _THRESHOLD_ONLY:
            raise ValueError(
                f"{method} needs a threshold. With a [susceptibility] table, use "
                'method = "adaptive".'
            )
        if self.method_name in _BY_GRADIENT and (levels := discrete_levels(campaign)):
            raise ValueError(
                f"{method} follows slopes, and these inputs are discrete: {', '.join(levels)}. Fix "
                'each at a value, or use method = "adaptive", "nais" or "subset".'
            )
        if self.method_name in ("form", "sorm"):
            require_budget(campaign, lambda inputs: _SURVEY + 2 * inputs)
