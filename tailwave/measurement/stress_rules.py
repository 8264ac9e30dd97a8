"""How the responses of a solve become its stress: the one number that a method sees."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tailwave.campaign.analyses.failure import Failing
from tailwave.campaign.model import Campaign
from tailwave.campaign.origin import source_of
from tailwave.campaign.output import Output
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import OutputThreshold, Quantity
from tailwave.core.units import quantity
from tailwave.errors import InputError, suggest
from tailwave.measurement.selection import label_of, select, unit_of
from tailwave.methods.goal import Threshold

Units = Mapping[str, str]
"""The solver's outputs, each with the unit that it states, which may be empty."""


class StressRule(Protocol):
    @property
    def quantity(self) -> Quantity:
        """The name and the unit of the stress."""

    @property
    def threshold(self) -> Threshold | None:
        """The stress that counts as a failure, if the campaign says."""

    def stress(self, outcomes: Sequence[Outcome]) -> Array:
        """(n,), NaN where a solve gave none. An InputError if the rule fits no solve."""

    def heading(self) -> dict[str, Any]:
        """The keys that it adds to a result."""


@contextmanager
def citing(campaign: Campaign, key: str = "") -> Iterator[None]:
    """Puts the campaign's file and the `key` before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(": ".join(filter(None, [source_of(campaign), key, str(error)]))) from None


def select_own(outcomes: Sequence[Outcome], output: Output, units: Units) -> Array:
    """A lone output answers to any name, but not to that of another output of the same solver."""
    y = select(outcomes, output, units)
    others = {n for o in outcomes if output.name in o.outputs for n in o.outputs} - {output.name}
    if others:
        y[[outcome.outputs.keys() <= others for outcome in outcomes]] = np.nan
    return y


@dataclass(frozen=True)
class ChosenOutput:
    """The output that `[output]` picks and reduces."""

    campaign: Campaign
    units: Units

    @property
    def quantity(self) -> Quantity:
        output = self.campaign.output
        return Quantity(name=label_of(output, self.units), unit=unit_of(output, self.units))

    @property
    def threshold(self) -> Threshold | None:
        return next((threshold for _, threshold in self.thresholds()), None)

    def stress(self, outcomes: Sequence[Outcome]) -> Array:
        with citing(self.campaign):
            return select_own(outcomes, self.campaign.output, self.units)

    def heading(self) -> dict[str, Any]:
        limits = [
            OutputThreshold(
                output=label_of(output, self.units),
                threshold=threshold.level,
                unit=unit_of(output, self.units),
                fails="above" if threshold.above else "below",
            )
            for output, threshold in self.thresholds()
        ]
        return {"limits": limits} if limits else {}

    def thresholds(self) -> list[tuple[Output, Threshold]]:
        """Each output that has a threshold, with that in the output's unit."""
        analysis, chosen = self.campaign.analysis, self.campaign.output
        if not isinstance(analysis, Failing) or (given := analysis.threshold) is None:
            return []
        found, fails = [], analysis.fails
        for name, limit in given.items() if isinstance(given, dict) else [(chosen.name, given)]:
            output = chosen.model_copy(
                update={} if name == chosen.name else {"name": name, "unit": None}
            )
            side = fails.get(name or "", "above") if isinstance(fails, dict) else fails
            with citing(self.campaign, "analysis.threshold"):
                level = quantity(limit, unit_of(output, self.units))
            found.append((output, Threshold(level, side == "above")))
        return found


class WorstOutput(ChosenOutput):
    """Of several outputs with a threshold each: the largest excess, as a fraction of its own."""

    @property
    def quantity(self) -> Quantity:
        return Quantity(name="margin", unit=None)

    @property
    def threshold(self) -> Threshold:
        return Threshold(0.0)

    def stress(self, outcomes: Sequence[Outcome]) -> Array:
        names = {name: None for outcome in outcomes for name in outcome.outputs}
        margins = []
        for output, threshold in self.thresholds():
            with citing(self.campaign, "analysis.threshold"):
                if names and output.name not in names:
                    cure = suggest(str(output.name), names)
                    raise InputError(f"the solver gives no '{output.name}'. {cure}")
                excess = select_own(outcomes, output, self.units) - threshold.level
            margins.append(excess / (abs(threshold.level) or 1.0) * (1 if threshold.above else -1))
        largest: Array = np.max(margins, axis=0)
        return largest
