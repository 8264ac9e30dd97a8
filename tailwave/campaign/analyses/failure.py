"""`kind = "failure"`: how likely the stress is to pass a threshold, or that of a tested unit."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.campaign.effects import Effect
from tailwave.campaign.subject import Subject, dependent_inputs, discrete_levels
from tailwave.errors import suggest
from tailwave.methods.goal import Goal
from tailwave.methods.registry import METHODS

USUAL_TARGET = 0.01
"""The share of units that may fail, where the campaign does not say."""
_BY_GRADIENT = ("form", "sorm", "importance")
_CONDITIONAL = ("form", "sorm")
_THRESHOLD_ONLY = ("importance", "subset", "nais")
_MOST_NODES = 200
_SURVEY = 12
"""The fewest random solves that FORM takes its starts from. Two gradients follow them."""


class Failing(TailAnalysis):
    """An analysis that needs to know what counts as a failure."""

    threshold: Annotated[float | str | dict[str, float | str] | None, Effect.CRITERION] = None
    """The limit of a failure analysis, or a table with a limit for each of several outputs."""
    fails: Annotated[
        Literal["above", "below"] | dict[str, Literal["above", "below"]], Effect.CRITERION
    ] = "above"
    target: Annotated[float | None, Effect.EFFORT] = None
    """The failure probability to stay under: a design's aim, or the bar of the verdict."""

    @field_validator("target")
    @classmethod
    def _proper(cls, target: float | None) -> float | None:
        if target is not None and not 0 < target < 1:
            raise ValueError(f"must lie between 0 and 1, not {target}. For 1 in 1000, write 0.001.")
        return target

    @model_validator(mode="after")
    def _sides_have_thresholds(self) -> Self:
        if isinstance(self.fails, dict) and not (
            isinstance(self.threshold, dict) and set(self.fails) <= set(self.threshold)
        ):
            raise ValueError("fails names an output that threshold does not. Give it a limit.")
        return self

    def check(self, campaign: Subject) -> None:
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


class FailureAnalysis(Failing):
    kind: str = "failure"
    curvature: Annotated[Literal["hessian", "points"] | None, Effect.EFFORT] = None
    """How `sorm` measures the boundary: by default the Hessian, or points for a noisy solver."""
    condition: Annotated[str | None, Effect.EFFORT] = None
    """An input that `form` or `sorm` holds at each of `nodes` values, to sum the answers."""
    nodes: Annotated[int | None, Effect.EFFORT] = Field(None, ge=2, le=_MOST_NODES)
    """Of `condition`, or of the threshold in a [susceptibility]: 15 or 16 by default."""

    methods = METHODS["failure"]
    method_keys: ClassVar[dict[str, str]] = {**Failing.method_keys, "curvature": "sorm"}
    estimates = "Failure probability"
    logarithmic = True

    def heading(self) -> dict[str, Any]:
        return {"target": self.target} if self.target else {}

    def check(self, campaign: Subject) -> None:
        super().check(campaign)
        method = f'analysis: method = "{self.method_name}"'
        if campaign.susceptibility is not None and self.method_name in _THRESHOLD_ONLY:
            raise ValueError(
                f"{method} needs a threshold. With a [susceptibility] table, use "
                'method = "adaptive".'
            )
        if campaign.susceptibility is not None and self.target is not None:
            raise ValueError("analysis: target belongs in [susceptibility] here. Move it there.")
        self._check_condition(campaign)
        levels = [name for name in discrete_levels(campaign) if name != self.condition]
        if self.method_name in _BY_GRADIENT and levels:
            raise ValueError(
                f"{method} follows slopes, and these inputs are discrete: {', '.join(levels)}. Fix "
                'each at a value, or use method = "adaptive", "nais" or "subset".'
            )
        if self.method_name in ("form", "sorm"):
            self._require_budget(campaign, lambda inputs: _SURVEY + 2 * inputs)

    def _check_condition(self, campaign: Subject) -> None:
        name, bench, uncertain = self.condition, campaign.susceptibility, campaign._uncertain
        conditional = self.method_name in _CONDITIONAL and (name or bench) is not None
        if not conditional and (name, self.nodes) != (None, None):
            raise ValueError(
                'analysis: condition and nodes belong to method = "form" or "sorm", and nodes '
                "needs a condition or a [susceptibility]. Set that, or remove them."
            )
        if conditional and self.curvature == "points":
            raise ValueError("analysis: conditional SORM takes the Hessian. Remove curvature.")
        if name is None:
            return
        if name not in uncertain:
            fault = f"is not an uncertain input. {suggest(name, uncertain)}"
        elif bench is not None:
            fault = "is one too many: with a [susceptibility], the nodes are thresholds. Remove it."
        elif uncertain[name].field or name in dependent_inputs(campaign):
            fault = "is a field, or is joined to other inputs. Name an independent number."
        elif len(uncertain) == 1:
            fault = "is the only uncertain input, so nothing is left to search. Remove it."
        else:
            return
        raise ValueError(f"analysis.condition: '{name}' {fault}")
