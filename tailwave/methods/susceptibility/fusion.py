"""The failure probability, where its uncertainty comes from, and what to do next."""

import math
from typing import Any

import numpy as np

from tailwave.core.interval import Interval, Precision
from tailwave.core.numbers import number
from tailwave.methods.rounds import Answer
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility.description import describe
from tailwave.methods.susceptibility.margin import margin
from tailwave.methods.susceptibility.overlap import Exposure, Overlap
from tailwave.methods.susceptibility.susceptibility import Susceptibility

_CERTAIN = 0.8  # a lower bound above this settles the matter, however wide the interval
_MORE_SOLVES = (1.5, 2, 3, 5, 10, 20, 50, 100)


def _ends(interval: Interval) -> dict[str, float]:
    return {"low": interval.low, "high": interval.high}


def _span(interval: Interval) -> float:
    """The decades between the ends. Below a millionth of the upper, the lower is as good as 0."""
    low = max(interval.low, interval.high / 1e6)
    return math.log10(interval.high / low) if interval.high else 0


def _range(interval: Interval) -> str:
    return f"{number(interval.low, digits=2)} to {number(interval.high, digits=2)}"


def _past_advice(exposure: Exposure, whole: Interval) -> str | None:
    """Where neither more units nor more solves are what to do next."""
    if whole.low > _CERTAIN:
        return (
            "Nearly every unit fails, and neither more units nor more solves would change that. "
            "Check the units of the stress and of the thresholds; then lower the stress."
        )
    unsolved = float(exposure.stress.mean(lambda y: np.zeros((1, len(y)))).most[0])
    if unsolved > whole.high / 2:
        return (
            "Most of the upper bound comes from solves that gave no output: repair and rerun them."
        )
    return None


def _uncertainty(exposure: Exposure, overlap: Overlap) -> dict[str, Any]:
    susceptibility = exposure.susceptibility
    bench = overlap.without_solver_error().interval()
    solves = overlap.of_the_solves().interval()
    doubled = overlap.with_solves(2).interval()
    grown = susceptibility.with_more_units(10)
    tested = Exposure(exposure.stress, grown).overlap().interval() if grown else None
    if tested is None:
        dominant = "solves"
        advice = (
            "The susceptibility is a given distribution, so only the solves are uncertain. "
            f"Twice the solves would give about {_range(doubled)}."
        )
    else:
        by_bench = _span(bench) >= _span(solves) or not susceptibility.has_curve
        dominant = "bench" if by_bench else "solves"
        advice = (
            f"Most of the uncertainty comes from the {dominant}. Ten more tested units would give "
            f"about {_range(tested)}, and twice the solves about {_range(doubled)}."
        )
    return {
        "dominant": dominant,
        "bench": _ends(bench),
        "solves": _ends(solves),
        "ten_more_units": _ends(tested) if tested else None,
        "twice_the_solves": _ends(doubled),
        "advice": _past_advice(exposure, overlap.interval()) or advice,
    }


def _meets(precision: Precision, interval: Interval) -> bool:
    return precision.shortfall(interval) <= 1


def _way_to(precision: Precision, overlap: Overlap) -> str:
    """What it would take to reach a precision that is not met."""
    bench = overlap.without_solver_error().interval()
    if not _meets(precision, bench):
        return (
            "No number of solves can reach the precision: the bench alone leaves "
            f"{_range(bench)}. Test more units, or loosen the precision."
        )
    for factor in _MORE_SOLVES:
        if _meets(precision, overlap.with_solves(factor).interval()):
            return f"About {factor:g} times the solves would reach the precision: raise the budget."
    return (
        f"Even {_MORE_SOLVES[-1]:g} times the solves may not reach the precision. "
        "Loosen it, and repair any solves that failed."
    )


def _cautions(exposure: Exposure, overlap: Overlap, precision: Precision | None) -> list[str]:
    susceptibility, cautions = exposure.susceptibility, []
    belief, (levels, weights) = susceptibility.belief, exposure.weighted_sample
    bench = overlap.without_solver_error().interval()
    if precision and not _meets(precision, overlap.interval()):
        cautions.append(_way_to(precision, overlap))
    at_zero = float(belief.pessimistic(levels[:1] * 0).sum())
    if susceptibility.has_curve and (levels >= 0).all() and at_zero > bench.high / 2:
        cautions.append(
            "The distribution gives some units a threshold below zero, and they set the upper "
            'bound of the failure probability. If thresholds are positive, choose "lognormal" or '
            '"weibull".'
        )
    if not at_zero and weights[levels < 0].sum() > 0.01:
        cautions.append(
            "The stress is sometimes negative, which counts as harmless. If either sign can do "
            "harm, return its magnitude; if it is in dB, declare its unit."
        )
    return cautions


def fuse(
    stress: Stress, susceptibility: Susceptibility, precision: Precision | None = None
) -> Answer:
    """`precision` is the one wanted of the failure probability, if any."""
    exposure = Exposure(stress, susceptibility)
    overlap, description = exposure.overlap(), describe(exposure.susceptibility)
    sections = {
        "failure": overlap.interval().section(),
        "susceptibility": description,
        "uncertainty": _uncertainty(exposure, overlap),
        "margin": margin(exposure),
    }
    warnings = (*description["warnings"], *_cautions(exposure, overlap, precision))
    return Answer(sections, warnings, stress)
