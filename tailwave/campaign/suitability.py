"""What an analysis asks of a campaign, to refuse one that it cannot answer before any solve."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING

from tailwave.methods.distributions.marginals import Discrete

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign


def discrete_levels(campaign: "Campaign") -> dict[str, int]:
    """The number of values of each input that is declared discrete."""
    distributions = {name: e.marginal for name, e in campaign._uncertain.items() if e.data is None}
    return {
        name: len(distribution.values)
        for name, distribution in distributions.items()
        if isinstance(distribution, Discrete)
    }


def dependent_inputs(campaign: "Campaign") -> list[str]:
    """Those that `[dependence]` names, and those that are learned together from one table."""
    inputs, dependence = campaign._uncertain, campaign.dependence
    tables = Counter(entry.data for entry in inputs.values() if entry.data is not None)
    learned = dependence.learn != "independent"
    return [
        name
        for name, entry in inputs.items()
        if name in dependence.named or (learned and entry.data and tables[entry.data] > 1)
    ]


def refuse_bench(campaign: "Campaign") -> None:
    if campaign.susceptibility is not None:
        raise ValueError(
            f'analysis: kind = "{campaign.analysis.kind}" uses no [susceptibility]. Remove it, or '
            'use kind = "failure".'
        )


def require_budget(campaign: "Campaign", least: Callable[[int], int], whole: bool = False) -> None:
    """`least` gives the method's fewest solves from the number of uncertain inputs.

    Each mode of a random field counts as one, unless the method takes a field as a `whole`.
    """
    analysis, inputs = campaign.analysis, len(campaign._uncertain if whole else campaign._columns)
    counted = " (a field counts by its modes)" * (inputs > len(campaign._uncertain))
    if analysis.budget < least(inputs):
        raise ValueError(
            f'analysis: method = "{analysis.method_name}" needs at least {least(inputs)} solves '
            f"for these {inputs} inputs{counted}, and the budget is {analysis.budget}. Raise it, "
            "or remove method to take the default."
        )
