"""One output, with a threshold or none; and several outputs with a threshold each."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tailwave.campaign.analyses.failure import Failing
from tailwave.campaign.output import Output
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import OutputThreshold, Quantity
from tailwave.core.units import decibels_per_decade, is_decibel, quantity
from tailwave.errors import InputError, suggest
from tailwave.measurement.assessment import Assessment, JudgedSweep
from tailwave.measurement.channel import Channel
from tailwave.measurement.criteria.criterion import Criterion, citing
from tailwave.measurement.description import reduction
from tailwave.methods.goal import Threshold


def _assessed(
    channel: Channel, threshold: Threshold | None, outcomes: Sequence[Outcome]
) -> Assessment:
    readings = channel.read(outcomes)
    stress, spectra = readings.extreme(channel.largest), readings.spectra(channel.largest)
    sweep = JudgedSweep(channel.name, channel.unit, channel.largest, spectra, (), threshold)
    assumed = readings.assumed
    if spectra and any(row not in spectra for row in np.flatnonzero(~np.isnan(stress)).tolist()):
        assumed += (
            f"Some solves give a sweep of {channel.name}, and others none: what they give is taken "
            "for the worst of it. If they failed, let the solver raise an error or return NaN.",
        )
    return Assessment(stress, (sweep,) * bool(spectra), bool(spectra), readings.read, assumed)


class _ByThreshold(Criterion):
    @cached_property
    def _judged(self) -> list[tuple[Channel, Threshold | None]]:
        """Each output, with its threshold in its own unit."""
        campaign, analysis = self.campaign, self.campaign.analysis
        if not isinstance(analysis, Failing) or (given := analysis.threshold) is None:
            return [(Channel(campaign.output, self.units, campaign, self.scanner), None)]
        found: list[tuple[Channel, Threshold | None]] = []
        fails = analysis.fails
        for name, level in given.items() if isinstance(given, dict) else [(None, given)]:
            channel = Channel(self._output(name), self.units, campaign, self.scanner)
            side = fails.get(name or "", "above") if isinstance(fails, dict) else fails
            with citing(campaign, "analysis.threshold"):
                found.append((channel, Threshold(quantity(level, channel.unit), side == "above")))
        return found

    @property
    def outputs(self) -> list[Output]:
        return [channel.output for channel, _ in self._judged]

    @property
    def stated(self) -> list[OutputThreshold]:
        return [
            OutputThreshold(
                output=channel.name,
                threshold=threshold.level,
                unit=channel.unit,
                fails="above" if threshold.above else "below",
            )
            for channel, threshold in self._judged
            if threshold
        ]

    def reduction(self, outcome: Outcome) -> list[str]:
        if self.scanner:
            return []
        return [sentence for output in self.outputs for sentence in reduction(outcome, output)]


class OneOutput(_ByThreshold):
    """The stress is the output that `[output]` picks and reduces."""

    @property
    def quantity(self) -> Quantity:
        channel = self._judged[0][0]
        return Quantity(name=channel.name, unit=channel.unit)

    @property
    def threshold(self) -> Threshold | None:
        return self._judged[0][1]

    def _assess(self, outcomes: Sequence[Outcome]) -> Assessment:
        judged = self._judged[0]
        with citing(self.campaign):
            return _assessed(*judged, outcomes)


class SeveralThresholds(_ByThreshold):
    """The stress is the largest excess over a threshold: in dB if every output is, and else as a
    fraction of that threshold's linear value."""

    @property
    def quantity(self) -> Quantity:
        decibels = all(is_decibel(channel.unit) for channel, _ in self._judged)
        return Quantity(name="margin", unit="dB" if decibels else None)

    @property
    def threshold(self) -> Threshold:
        return Threshold(0.0)

    def _excess(self, levels: Array, unit: str | None, threshold: Threshold) -> Array:
        beyond = levels - threshold.level
        if not is_decibel(unit):
            beyond = beyond / (abs(threshold.level) or 1.0)
        elif self.quantity.unit is None:
            beyond = 10 ** (beyond / decibels_per_decade(str(unit))) - 1
        return beyond if threshold.above else -beyond

    def _assess(self, outcomes: Sequence[Outcome]) -> Assessment:
        names = {name: None for outcome in outcomes for name in outcome.outputs}
        excesses, sweeps, assumed = [], list[JudgedSweep](), list[str]()
        read = list[str]()
        for channel, threshold in self._judged:
            assert threshold is not None
            with citing(self.campaign, "analysis.threshold"):
                if names and channel.name not in names:
                    cure = suggest(channel.name, names)
                    raise InputError(f"the solver gives no '{channel.name}'. {cure}")
                own = _assessed(channel, threshold, outcomes)
            excesses.append(self._excess(own.stress, channel.unit, threshold))
            sweeps += own.sweeps
            assumed += own.assumed
            read += own.read
        return Assessment(np.max(excesses, axis=0), tuple(sweeps), False, (*read,), (*assumed,))
