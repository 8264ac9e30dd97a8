"""From a campaign to what its method is asked, and what it is told of each solve."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from tailwave.campaign.analyses.failure import limited_outputs
from tailwave.campaign.model import Campaign, limit_tables, space_of
from tailwave.core.arrays import Array, plain
from tailwave.core.outcome import Outcome
from tailwave.measurement.excess import Excess
from tailwave.measurement.referred import Referred, weights_stress
from tailwave.measurement.stress_rules import ChosenOutput, StressRule, Units, WorstOutput, citing
from tailwave.methods.goal import BenchFailure
from tailwave.methods.rounds import Problem
from tailwave.solvers.intrusive import intrusive_options

_ASKING = ("kind", "probability", "threshold", "fails")


def has_margin(campaign: Campaign) -> bool:
    """Whether the method sees one margin in place of several outputs with a threshold each."""
    return bool(limited_outputs(campaign.analysis))


def rule_of(campaign: Campaign, units: Units) -> StressRule:
    """How this campaign's solves become stresses."""
    if campaign.limit:
        return Excess(campaign, units)
    if weights_stress(campaign):
        return Referred(campaign, units)
    return (WorstOutput if has_margin(campaign) else ChosenOutput)(campaign, units)


def problem_of(campaign: Campaign, units: Units) -> Problem:
    analysis, rule = campaign.analysis, rule_of(campaign, units)
    threshold, unit = rule.threshold, rule.quantity.unit
    with citing(campaign, "analysis.precision"):
        precision = analysis.wanted_precision(unit)
    susceptibility = None
    if campaign.susceptibility is not None:
        from tailwave.measurement.bench import susceptibility_of

        susceptibility = susceptibility_of(campaign, unit)
    return Problem(
        space_of(campaign),
        analysis.budget,
        campaign.seed,
        analysis.goal(threshold, BenchFailure(susceptibility) if susceptibility else None),
        precision,
        susceptibility,
        analysis.options_for(campaign) | intrusive_options(campaign, unit),
    )


def levels(campaign: Campaign, units: Units, outcomes: Sequence[Outcome]) -> Array:
    """The stress of each solve; NaN where there is none."""
    return rule_of(campaign, units).stress(outcomes)


def digest(campaign: Campaign) -> str:
    """Differs between campaigns whose estimates are of different things."""
    asked = {key: getattr(campaign.analysis, key) for key in _ASKING}
    if campaign.limit:
        asked["limit"] = [limit_tables(campaign), *(limit.model_dump() for limit in campaign.limit)]
    text = json.dumps([asked, campaign.output.model_dump(exclude_defaults=True)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def heading(campaign: Campaign, units: Units) -> dict[str, Any]:
    """The keys of a result that state the question."""
    analysis, rule = campaign.analysis, rule_of(campaign, units)
    stated: dict[str, Any] = plain(
        {
            "name": campaign.name,
            "kind": analysis.kind,
            "method": analysis.method_name,
            "seed": campaign.seed,
            "budget": analysis.budget,
            "output": rule.quantity,
            "units": {name: campaign.inputs[name].unit for name in space_of(campaign).inputs},
            **rule.heading(),
            **analysis.heading(),
        }
    )
    return stated
