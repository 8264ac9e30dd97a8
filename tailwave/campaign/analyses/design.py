"""`kind = "design"`: the cheapest design whose failure probability stays under a target."""

import math
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from tailwave.campaign.analyses.failure import Failing
from tailwave.campaign.design import design_labels
from tailwave.campaign.designs import designs_of
from tailwave.campaign.effects import Effect
from tailwave.campaign.subject import Subject
from tailwave.core.numbers import number
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.estimates import but_only

_LONGEST_COST = 2000
"""Characters. The cost is worked out at every corner of the ranges."""


class DesignAnalysis(Failing):
    kind: str = "design"
    minimize: Annotated[str | None, Effect.EFFORT] = Field(None, max_length=_LONGEST_COST)
    """The cost, as arithmetic on INPUT.KEY. Without it, the design that fails least is sought."""

    methods: ClassVar[dict[str, str]] = {"adaptive": "design.method"}
    estimates = "Failure probability"
    logarithmic = True
    varies_design = True

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.minimize is not None and self.target is None:
            raise ValueError("minimize needs a target. Add target = 0.001, for instance.")
        if self.precision is not None:
            raise ValueError(
                "a design search spends its budget, and takes no precision. Remove it."
            )
        return self

    def check(self, campaign: Subject) -> None:
        super().check(campaign)
        designs_of(campaign, self.target, self.minimize)

    def options_for(self, campaign: Subject) -> dict[str, Any]:
        designs, own = designs_of(campaign, self.target, self.minimize), {}
        for name in designs.fixed:
            value, labels = campaign.inputs[name].value, design_labels(campaign.design, name)
            own[name] = (labels.index(value) if value in labels else -1) if labels else value
        return super().options_for(campaign) | {"designs": designs, "own_values": own}

    @classmethod
    def sentences(cls, result: CampaignResult) -> list[str]:
        if (design := result.design) is None:
            return []
        values = ", ".join(f"{name} = {value}" for name, value in design.values.items())
        cost, target = design.cost, design.target
        costing = "" if math.isnan(cost) else f", at a cost of {cost:.5g}"
        if math.isnan(target):
            return [f"The design that fails least is {values}."]
        if design.meets_target:
            meets = f"meets the target of {number(target)}{but_only(design.provisos)}"
            return [f"This design {meets}: {values}{costing}."]
        return [f"No design is shown to meet the target of {number(target)}. The best is {values}."]
