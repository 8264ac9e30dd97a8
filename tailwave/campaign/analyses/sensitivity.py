"""`kind = "sensitivity"`: how the inputs share the variance of the output."""

from typing import Annotated

from tailwave.campaign.analyses.analysis import Analysis
from tailwave.campaign.effects import Effect
from tailwave.campaign.subject import Subject, dependent_inputs
from tailwave.methods.registry import METHODS
from tailwave.methods.sensitivity.blocks import block_size

_FEWEST_BLOCKS = 10
"""Of pick-freeze, each of d + 2 solves or more. A bootstrap of fewer gives no interval."""


class SensitivityAnalysis(Analysis):
    kind: str = "sensitivity"
    pairs: Annotated[bool | None, Effect.EFFORT] = None
    """Makes `monte-carlo` spend solves on the index of each pair. `chaos` always gives them."""

    methods = METHODS["sensitivity"]
    estimates = "Largest total index"

    def check(self, campaign: Subject) -> None:
        self._refuse_bench(campaign)
        if dependent := dependent_inputs(campaign):
            raise ValueError(
                f'analysis: kind = "{self.kind}" shares out the variance among independent inputs, '
                f"and these are dependent: {', '.join(dependent)}. Remove their dependence (for "
                'the columns of a table, set learn = "independent" in [dependence]), or run a '
                "quantile or failure campaign, which ranks the inputs that drive the tail."
            )
        if self.method_name == "monte-carlo":
            self._require_budget(
                campaign, lambda inputs: _FEWEST_BLOCKS * block_size(inputs, self.pairs), whole=True
            )
