"""Refuses a method that cannot answer for these inputs, before any solve is spent."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from tailwave.campaign.analysis import Analysis
from tailwave.campaign.dependence import Dependence
from tailwave.campaign.inputs import Input
from tailwave.methods.laws.marginals import Discrete

_BY_GRADIENT = ("form", "sorm", "importance")
_THRESHOLD_ONLY = (*_BY_GRADIENT, "subset", "nais")
_FEWEST_BLOCKS = 10


def _least_budget(analysis: Analysis, inputs: int, levels: Sequence[int]) -> int:
    """`levels` counts the values of each discrete input."""
    if analysis.method_name in ("form", "sorm"):
        return 12 + 2 * inputs
    if analysis.method_name == "collocation":
        return int((analysis.nodes or 2) ** (inputs - len(levels)) * math.prod(levels))
    if analysis.kind == "sensitivity" and analysis.method_name == "monte-carlo":
        return _FEWEST_BLOCKS * (inputs + 2)
    return 0


def _dependent(inputs: Mapping[str, Input], dependence: Dependence) -> list[str]:
    tables = Counter(entry.data for entry in inputs.values() if entry.data is not None)
    learned = dependence.learn != "independent"
    return [
        name
        for name, entry in inputs.items()
        if name in dependence.named or (learned and entry.data and tables[entry.data] > 1)
    ]


def check_suitability(
    analysis: Analysis, inputs: Mapping[str, Input], dependence: Dependence, bench: bool
) -> None:
    """`inputs` are the uncertain ones, and `bench` tells whether there is a [susceptibility]."""
    method = f'analysis: method = "{analysis.method_name}"'
    kind = f'analysis: kind = "{analysis.kind}"'
    laws = {name: entry.marginal for name, entry in inputs.items() if entry.data is None}
    levels = {name: len(law.values) for name, law in laws.items() if isinstance(law, Discrete)}
    dependent = _dependent(inputs, dependence)
    if bench and analysis.kind in ("sensitivity", "moments"):
        raise ValueError(f'{kind} uses no [susceptibility]. Remove it, or use kind = "failure".')
    if bench and analysis.method_name in _THRESHOLD_ONLY:
        raise ValueError(
            f'{method} needs a threshold. With a [susceptibility] table, use method = "adaptive".'
        )
    if levels and analysis.method_name in _BY_GRADIENT:
        raise ValueError(
            f"{method} follows slopes, and these inputs are discrete: {', '.join(levels)}. Fix "
            'each at a value, or use method = "adaptive", "nais" or "subset".'
        )
    if dependent and analysis.kind == "sensitivity":
        raise ValueError(
            f"{kind} shares out the variance among independent inputs, and these are dependent: "
            f"{', '.join(dependent)}. Remove their dependence (for the columns of a table, set "
            'learn = "independent" in [dependence]), or run a quantile or failure campaign, which '
            "ranks the inputs that drive the tail."
        )
    if dependent and levels and analysis.method_name == "collocation":
        raise ValueError(
            f"{method} takes dependent inputs or discrete ones ({', '.join(levels)}), but not "
            'both. Use method = "chaos".'
        )
    if analysis.budget < (least := _least_budget(analysis, len(inputs), list(levels.values()))):
        raise ValueError(
            f"{method} needs at least {least} solves for these {len(inputs)} inputs, and the "
            f"budget is {analysis.budget}. Raise it, or remove method to take the default."
        )
