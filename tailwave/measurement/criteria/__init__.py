"""What counts as a failure. Each kind of criterion is one class in one file."""

from tailwave.campaign.model import Campaign
from tailwave.measurement.criteria.bench import OnBench
from tailwave.measurement.criteria.criterion import Criterion
from tailwave.measurement.criteria.lines import LimitLines
from tailwave.measurement.criteria.thresholds import OneOutput, SeveralThresholds
from tailwave.measurement.transform import Units

__all__ = ["Criterion", "criterion_of"]


def criterion_of(campaign: Campaign, units: Units) -> Criterion:
    """The one place where the kinds are told apart."""
    if campaign.limit:
        return LimitLines(campaign, units)
    if campaign.susceptibility:
        return OnBench(campaign, units)
    several = isinstance(getattr(campaign.analysis, "threshold", None), dict)
    return (SeveralThresholds if several else OneOutput)(campaign, units)
