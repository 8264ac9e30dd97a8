"""Whether the product passes, and against what."""

from dataclasses import dataclass
from typing import Literal

from tailwave.campaign.analyses.failure import USUAL_TARGET
from tailwave.report import limits
from tailwave.report.wording import Document

Outcome = Literal["passes", "fails", "cannot tell yet"]
_BY_BENCH = "a stress above the unit's susceptibility"


@dataclass(frozen=True)
class Verdict:
    """The `outcome` against the `requirement`, and the `margin` to it, in `unit`."""

    outcome: Outcome
    requirement: str
    margin: Document | None
    unit: str | None


def _outcome(passes: bool, fails: bool) -> Outcome:
    return "passes" if passes else "fails" if fails else "cannot tell yet"


def _by_failure(failure: Document, target: float) -> Outcome:
    low, high = failure.get("low"), failure.get("high")
    return _outcome(high is not None and high <= target, low is not None and low > target)


def thresholds(document: Document) -> str:
    """Such as "current at or above 20 mA"; empty if failure is by something else."""
    return " or ".join(
        f"{limit['output']} at or {limit['fails']} "
        + f"{limit['threshold']:g} {limit['unit'] or ''}".strip()
        for limit in document.get("limits", ())
    )


def verdict_of(document: Document, line: str = "the limit") -> Verdict | None:
    """By the whole 95% interval. None if the campaign has no answer, or nothing to fail against.

    `line` names the limit line.
    """
    design, limited = document.get("design"), limits.is_limited(document)
    if "failure" not in document or (design and design["target"] is None):
        return None
    if not design and limited and (margin := document["sweep"].get("margin")):
        low, high = margin["low"], margin["high"]
        outcome = _outcome(low is not None and low > 0, high is not None and high < 0)
        share = f"{100 * margin['probability']:.10g}%"
        return Verdict(outcome, f"{share} of units within {line}", margin, "dB")
    target, margin, unit = document.get("target"), None, "dB"
    if design:
        target = design["target"]
    elif "susceptibility" in document and not document.get("limits"):
        target, margin = document["margin"]["target"], document["margin"]
    elif "headroom" in document:
        margin, unit = document["headroom"], document["output"]["unit"]
        unit = "dB" if str(unit).startswith("dB") else unit
    fails = thresholds(document) or (
        f"a breach of {line}" if limited or "susceptibility" not in document else _BY_BENCH
    )
    target = target or USUAL_TARGET
    requirement = f"a probability of at most {target:.3g} for {fails}"
    return Verdict(_by_failure(document["failure"], target), requirement, margin, unit)
