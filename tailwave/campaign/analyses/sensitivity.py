"""`kind = "sensitivity"`: how the inputs share the variance of the output."""

from typing import TYPE_CHECKING

from tailwave.campaign.analyses.analysis import Analysis
from tailwave.campaign.suitability import dependent_inputs, refuse_bench, require_budget
from tailwave.methods.registry import METHODS
from tailwave.methods.results.campaign import CampaignResult
from tailwave.methods.results.variance import SobolIndices

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign

_FEWEST_BLOCKS = 10
"""Of pick-freeze, each of d + 2 solves. A bootstrap of fewer gives no interval."""


class SensitivityResult(CampaignResult):
    sensitivity: SobolIndices | None = None


class SensitivityAnalysis(Analysis):
    kind: str = "sensitivity"

    methods = METHODS["sensitivity"]
    result = SensitivityResult
    estimates = "Largest total index"

    def check(self, campaign: "Campaign") -> None:
        refuse_bench(campaign)
        if dependent := dependent_inputs(campaign):
            raise ValueError(
                f'analysis: kind = "{self.kind}" shares out the variance among independent inputs, '
                f"and these are dependent: {', '.join(dependent)}. Remove their dependence (for "
                'the columns of a table, set learn = "independent" in [dependence]), or run a '
                "quantile or failure campaign, which ranks the inputs that drive the tail."
            )
        if self.method_name == "monte-carlo":
            require_budget(campaign, lambda inputs: _FEWEST_BLOCKS * (inputs + 2))
