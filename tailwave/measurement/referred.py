"""Sweeps against a bench that has thresholds at several frequencies."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.campaign.limits.line import hertz
from tailwave.campaign.model import Campaign
from tailwave.campaign.susceptibility import swept_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.core.records.campaign import Quantity
from tailwave.core.units import is_decibel
from tailwave.measurement.selection import spectra, unit_of
from tailwave.measurement.stress_rules import ChosenOutput, Units
from tailwave.methods.goal import BenchFailure
from tailwave.methods.rounds import Answer, Problem
from tailwave.methods.susceptibility import Susceptibility
from tailwave.methods.susceptibility.swept.shapes import Shapes

_MOST_SOLVES = 5000  # whose sweeps are held in memory at once
_FEWEST_SOLVES = 3
_MANY = 0.1  # of the failures


def weights_stress(campaign: Campaign) -> bool:
    """Whether the stress is referred. A quantile is of the output as it is."""
    failing = campaign.analysis.kind != "quantile" and campaign.output.reduce == "max"
    return failing and swept_of(campaign.susceptibility) is not None


def referred(campaign: Campaign, units: Units, frequency: Array, levels: Array) -> Array:
    """The `levels` (..., m) at each `frequency` (m,), each lowered by as much as the units are
    stronger there than at their weakest frequency."""
    bench = swept_of(campaign.susceptibility)
    if bench is None or bench.profile is None or not weights_stress(campaign):
        return levels
    weighting = bench.profile.weighting(frequency)
    if is_decibel(unit_of(campaign.output, units) or bench.scale.unit):
        return np.asarray(levels + weighting * bench.scale.per_decade / math.log(10))
    return np.asarray(levels * np.exp(weighting))


class Referred(ChosenOutput):
    """The StressRule of a bench by frequency: the largest `referred` level of the sweep."""

    def stress(self, outcomes: Sequence[Outcome]) -> Array:
        y = super().stress(outcomes)
        for row, each in enumerate(spectra(outcomes, self.campaign.output, self.units)):
            if each is not None and not np.isnan(y[row]):
                y[row] = referred(self.campaign, self.units, each.frequency, each.levels).max()
        return y


def _log(bench: Susceptibility, levels: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.maximum(bench.from_stress(levels), 0)))


def meeting_sweeps(
    problem: Problem, campaign: Campaign, units: Units, outcomes: Sequence[Outcome], y: Array
) -> Problem:
    """With the sweeps of the real model's `outcomes`, whose stresses are `y` (n,), in its bench."""
    bench = problem.susceptibility
    if bench is None or not bench.frequencies or campaign.output.reduce != "max":
        return problem
    good = np.flatnonzero(~np.isnan(y))[-_MOST_SOLVES:]
    found = spectra([outcomes[row] for row in good], campaign.output, units)
    swept = [each for each in found if each is not None]
    if len(swept) < max(len(found), _FEWEST_SOLVES):
        return problem
    if bench.profile is None:
        from tailwave.measurement.bench import why_no_profile

        why = bench.evidence and why_no_profile(bench.evidence)
        caution = (
            "The peak of each sweep is held against each unit's weakest frequency, which "
            f"overstates the failures: {why or 'only one frequency has levels'}."
        )
        bench = replace(bench, warnings=tuple(dict.fromkeys([*bench.warnings, caution])))
    else:
        stress = _log(bench, y[good])
        if bench.shapes is not None and np.array_equal(bench.shapes.stress, stress):
            return problem
        sweeps = [(each.frequency, _log(bench, each.levels)) for each in swept]
        bench = bench.meeting(Shapes.of(bench.profile, sweeps, stress))
    goal = BenchFailure(bench) if isinstance(problem.goal, BenchFailure) else problem.goal
    return replace(problem, susceptibility=bench, goal=goal)


def with_reference(problem: Problem, campaign: Campaign, units: Units, answer: Answer) -> Answer:
    """Names a referred stress as such, and warns of failures where nothing was tested."""
    bench = problem.susceptibility
    if bench is None or bench.shapes is None or "susceptibility" not in answer.sections:
        return answer
    profile, warnings = bench.shapes.profile, []
    beyond = answer.sections["susceptibility"]["by_frequency"].beyond
    if beyond >= _MANY:
        warnings.append(
            f"{beyond:.0%} of the failures lie outside the tested range, {hertz(profile.hertz[0])} "
            f"to {hertz(profile.hertz[-1])}, where the thresholds are only assumed. Test there, or "
            "limit the sweep with output.band."
        )
    if not weights_stress(campaign):
        return answer.adding({}, warnings)
    own = ChosenOutput(campaign, units).quantity
    name = f"{own.name} referred to {hertz(profile.reference)}"
    return answer.adding({"output": Quantity(name=name, unit=own.unit)}, warnings)
