"""The plan for a bench: its ladders, and the intervals after more units."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.core.interval import Interval
from tailwave.core.records.estimates import Range
from tailwave.core.records.plan import BenchPlan, Forecast, Levels, UnitsNeeded
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility.planning.forecast import (
    Intervals,
    foreseen,
    intervals_of,
    units_for,
)
from tailwave.methods.susceptibility.planning.futures import Futures, logs
from tailwave.methods.susceptibility.planning.ladder import Ladder, blind_ladder
from tailwave.methods.susceptibility.susceptibility import BenchUnit, Susceptibility
from tailwave.methods.susceptibility.swept.description import failure_shares

NEXT_UNITS = (5, 10, 20)
_FIRST_TRIAL = 20  # units, in the search for a width
_SELDOM = 1e-3  # a share of units with a threshold under 0 that a ladder in dB may pass over


def _width_db(level: Interval, scale: BenchUnit) -> float:
    return scale.per_decade * math.log10(level.high / level.low) if level.low > 0 else math.inf


def _range(interval: Interval) -> Range:
    low, high = np.where(np.isnan([interval.low, interval.high]), [-np.inf, np.inf], 0)
    return Range(low=low or interval.low, high=high or interval.high)


def _forecast(more: int, tested: int, found: Intervals, scale: BenchUnit, fused: bool) -> Forecast:
    low, high = scale.shown(np.array([found.level.low, found.level.high])).tolist()
    return Forecast(
        more=more,
        units=tested + more,
        level_5=Range(low=low, high=high),
        width_db=_width_db(found.level, scale),
        failure=_range(found.failure) if fused else None,
        margin=_range(found.margin) if fused else None,
    )


def _levels(ladder: Ladder, scale: BenchUnit) -> Levels:
    shown = [float(f"{level:.10g}") for level in scale.shown(np.exp(ladder.levels))]
    levels = np.round(shown, 9) if scale.decibel else np.array(shown)
    return Levels(levels=levels, step_db=ladder.step, capped=ladder.capped)


def _ladders(futures: Futures) -> tuple[Levels, ...]:
    scale, shapes = futures.susceptibility.scale, futures.susceptibility.shapes
    hertz = shapes.profile.hertz.tolist() if shapes else [None]
    return tuple(
        replace(_levels(ladder, scale), frequency=at, levels_per_unit=ladder.shots(sample))
        for ladder, at, sample in zip(futures.ladders, hertz, futures.sample.T, strict=True)
    )


def _is_positive(susceptibility: Susceptibility) -> bool:
    """Whether the thresholds have a level in dB."""
    if susceptibility.evidence is None:
        return susceptibility.belief.level(_SELDOM).estimate > 0
    return bool(susceptibility.evidence.bench.levels[0] > 0)


def plan_bench(
    susceptibility: Susceptibility,
    stress: Stress | None,
    units: Sequence[int] = NEXT_UNITS,
    step: float | None = None,
    width: float | None = None,
) -> BenchPlan:
    """For each number of further `units`, on ladders that rise by `step` dB. `width` is the one
    wanted of the 5% level's interval, in dB.

    A bench that fixes no curve, or has levels under 0, is taken to go on as it has so far.
    """
    susceptibility = susceptibility.facing(stress) if stress else susceptibility
    scale, evidence = susceptibility.scale, susceptibility.evidence
    tested, now = evidence.bench.units if evidence else 0, intervals_of(susceptibility, stress)
    found, ladders, needed = {0: now} if evidence else {}, tuple[Levels, ...](), None
    if susceptibility.has_curve and _is_positive(susceptibility):
        futures = Futures(susceptibility, step, failure_shares(susceptibility))
        for more in units:
            found[more] = foreseen(now, [intervals_of(s, stress) for s in futures.after(more)])
        ladders = _ladders(futures)

        def width_after(more: int) -> float:
            each = [s.facing(stress) if stress else s for s in futures.after(more)]
            return _width_db(foreseen(now, [intervals_of(s, None) for s in each]).level, scale)

        if width and evidence and _width_db(now.level, scale) <= width:
            needed = UnitsNeeded(width_db=width, more=0)
        elif width:
            more_units = units_for(width, width_after, tested, _FIRST_TRIAL)
            needed = UnitsNeeded(width_db=width, more=more_units)
    elif evidence:
        for more in units:
            grown = susceptibility.with_more_units(more)
            assert grown is not None
            found[more] = intervals_of(grown, stress)
        if _is_positive(susceptibility):
            ends = logs(evidence.bench.passed), logs(evidence.bench.failed)
            ladders = (_levels(blind_ladder(*ends, scale, step), scale),)
    return BenchPlan(
        unit=scale.unit,
        units_tested=tested,
        has_curve=susceptibility.has_curve,
        target=susceptibility.target,
        forecasts=tuple(
            _forecast(more, tested, each, scale, stress is not None) for more, each in found.items()
        ),
        ladders=ladders,
        needed=needed,
    )
