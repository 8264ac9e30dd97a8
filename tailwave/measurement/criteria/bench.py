"""`[susceptibility]`: each unit fails at a stress of its own, which may depend on frequency."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tailwave.campaign.analyses.failure import Failing
from tailwave.campaign.limits.line import Line
from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import Quantity
from tailwave.core.units import is_decibel
from tailwave.errors import InputError
from tailwave.measurement.assessment import Assessment
from tailwave.measurement.criteria.criterion import citing
from tailwave.measurement.criteria.thresholds import OneOutput
from tailwave.measurement.susceptibility import susceptibility_of, why_no_profile
from tailwave.methods.susceptibility.susceptibility import Susceptibility
from tailwave.methods.susceptibility.swept.profile import Profile
from tailwave.methods.susceptibility.swept.shapes import Shapes

_MOST_SOLVES = 5000  # whose sweeps are held in memory at once
_FEWEST_SOLVES = 3


class OnBench(OneOutput):
    """Against thresholds by frequency, the stress of a sweep is *referred* to the weakest one: each
    level is lowered by as much as the units are stronger there."""

    _met: Susceptibility | None = None

    @cached_property
    def susceptibility(self) -> Susceptibility:
        return susceptibility_of(self.campaign, self.quantity.unit)

    @property
    def _weighting(self) -> Profile | None:
        """What refers the stress, if anything does. A quantile is of the output as it is."""
        failing = isinstance(self.campaign.analysis, Failing)
        return self.susceptibility.profile if failing and self.outputs[0].reduce == "max" else None

    @property
    def read(self) -> list[str]:
        reading = self.susceptibility.reading
        return [f"The bench has {reading}."] * bool(reading) + super().read

    def answered(self, met: Susceptibility | None) -> Quantity:
        if not (met and met.shapes and self._weighting):
            return self.quantity
        name = f"{self.quantity.name} referred to {hertz(self._weighting.reference)}"
        return replace(self.quantity, name=name)

    def check(self) -> None:
        super().check()
        if isinstance(self.campaign.analysis, Failing) and self.campaign.analysis.fails != "above":
            with citing(self.campaign, "analysis.fails"):
                raise InputError(
                    'a unit of [susceptibility] fails above its threshold, never "below". Remove '
                    "fails. For a signal that must stay over a level, give threshold instead."
                )

    def _assess(self, outcomes: Sequence[Outcome]) -> Assessment:
        found, profile, tested = (
            super()._assess(outcomes),
            self._weighting,
            self.susceptibility.hertz,
        )
        if found.sweeps and tested:
            spans = ((min(tested), max(tested)),)
            found = replace(found, sweeps=(replace(found.sweeps[0], spans=spans),))
        if profile is None or not found.sweeps:
            return found
        scale, stress = self.susceptibility.scale, found.stress.copy()
        decibels = is_decibel(self.quantity.unit or scale.unit)
        for row, each in found.sweeps[0].spectra.items():
            weight = profile.weighting(each.frequency)
            if decibels:
                referred = each.values + weight * scale.per_decade / math.log(10)
            else:
                referred = each.values * np.exp(weight)
            stress[row] = np.nan if np.isnan(stress[row]) else referred.max()
        at = np.asarray(profile.hertz, dtype=float)
        strength = Line(at, -profile.weighting(at) * 20 / math.log(10), "dB")
        sweeps = (replace(found.sweeps[0], strength=strength),)
        return replace(found, stress=stress, sweeps=sweeps, explain=False)

    def _log(self, levels: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(self.susceptibility.from_stress(levels), 0)))

    def meeting(self, assessment: Assessment) -> Susceptibility:
        bench = self.susceptibility
        if not (bench.frequencies and assessment.sweeps and assessment.sweeps[0].above):
            return bench
        good = np.flatnonzero(~np.isnan(assessment.stress))[-_MOST_SOLVES:]
        spectra = assessment.take(good).sweeps[0].spectra.values()
        if len(spectra) < max(len(good), _FEWEST_SOLVES):
            return bench
        if bench.profile is None:
            why = bench.evidence and why_no_profile(bench.evidence)
            caution = (
                "The peak of each sweep is held against each unit's weakest frequency, which "
                f"overstates the failures: {why or 'only one frequency has levels'}."
            )
            return replace(bench, warnings=(*bench.warnings, caution))
        stress, met = self._log(assessment.stress[good]), self._met
        if not (met and met.shapes and np.array_equal(met.shapes.stress, stress)):
            sweeps = [(each.frequency, self._log(each.values)) for each in spectra]
            met = self._met = bench.meeting(Shapes.of(bench.profile, sweeps, stress))
        return met
