"""Whether the product passes, and against what."""

from dataclasses import dataclass
from math import isnan
from typing import Literal

from tailwave.campaign.analyses.failure import USUAL_TARGET
from tailwave.core.records.campaign import CampaignResult, margin_of
from tailwave.core.records.estimates import Failure, Margin, Proviso, but_only
from tailwave.report.wording import exact_percent

Outcome = Literal["passes", "fails", "cannot tell yet"]
_BY_BENCH = "a stress above the unit's susceptibility"


@dataclass(frozen=True)
class Verdict:
    """The `outcome` against the `requirement`, and the `margin` to it."""

    outcome: Outcome
    requirement: str
    margin: Margin | None
    provisos: tuple[Proviso, ...]

    @property
    def proviso(self) -> str:
        return but_only(self.provisos)


def _outcome(passes: bool, fails: bool) -> Outcome:
    return "passes" if passes else "fails" if fails else "cannot tell yet"


def _by_failure(failure: Failure, target: float) -> Outcome:
    return _outcome(failure.high <= target, failure.low > target)


def thresholds(result: CampaignResult) -> str:
    """Such as "current at or above 20 mA"; empty if failure is by something else."""
    return " or ".join(
        f"{limit.output} at or {limit.fails} " + f"{limit.threshold:g} {limit.unit or ''}".strip()
        for limit in result.limits or ()
    )


def verdict_of(result: CampaignResult, line: str = "the limit") -> Verdict | None:
    """By the whole 95% interval. None if the campaign has no answer, or nothing to fail against.

    `line` names the limit line.
    """
    failure, design = result.failure, result.design
    if failure is None or (design and isnan(design.target)):
        return None
    margin = None if design else margin_of(result)
    if margin and margin.against == "limit":
        requirement = f"{exact_percent(margin.probability)} of units within {line}"
        outcome = _outcome(margin.low > 0, margin.high < 0)
        if (
            not result.quantile
        ):  # The margin's interval may end at 0, on either side of the verdict.
            outcome = _by_failure(failure, round(1 - margin.probability, 15))
        return Verdict(outcome, requirement, margin, result.provisos or ())
    target = design.target if design else result.target or USUAL_TARGET
    if margin and margin.against == "bench":
        target = 1 - margin.probability
    fails = thresholds(result) or (_BY_BENCH if result.susceptibility else f"a breach of {line}")
    outcome = _by_failure(failure, target)
    return Verdict(
        outcome, f"a probability of at most {target:.3g} for {fails}", margin, result.provisos or ()
    )
