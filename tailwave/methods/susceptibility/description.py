"""The `susceptibility` section of a result, with its levels in the unit of the bench."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.methods.susceptibility.belief import Belief, Known
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.bounds import Bounds
from tailwave.methods.susceptibility.fit import Fit
from tailwave.methods.susceptibility.goodness import anderson_darling
from tailwave.methods.susceptibility.posterior import Posterior
from tailwave.methods.susceptibility.susceptibility import BenchUnit, Susceptibility
from tailwave.methods.susceptibility.swept.description import by_frequency
from tailwave.methods.susceptibility.turnbull import turnbull

_BAND_POINTS = 81
_FEW_FAILURES = 5
_REJECTED = 0.05


def _level_5(belief: Belief, scale: BenchUnit) -> dict[str, float]:
    level = belief.level(0.05)
    return Interval(*scale.shown(np.array([level.estimate, level.low, level.high]))).section()


def _family(fit: Fit, weight: float, scale: BenchUnit) -> dict[str, Any]:
    bench, jacobian = fit.likelihood.bench, 0.0
    if scale.decibel:
        # The density of an exact threshold is per unit of the file.
        slopes = bench.failed[bench.exact] * math.log(10) / scale.per_decade
        jacobian = float(bench.count[bench.exact] @ np.log(slopes))
    # The same bench must give the same verdict, in a campaign or alone.
    statistic, p_value = anderson_darling(fit, np.random.default_rng(0))
    return {
        "parameters": fit.family.parameters(fit.location, fit.scale),
        "log_likelihood": fit.log_likelihood + jacobian,
        "bic": fit.bic - 2 * jacobian,
        "weight": weight,
        "anderson_darling": statistic,
        "p_value": p_value,
        "level_5": _level_5(Posterior((fit,)), scale),
    }


def _band_levels(susceptibility: Susceptibility) -> Array:
    """From below the 1% level to above the 99% one, and over every level that was tested."""
    belief, scale, evidence = susceptibility.belief, susceptibility.scale, susceptibility.evidence
    evidence = None if susceptibility.shapes else evidence
    tested = evidence.bench.levels if evidence else np.array([])
    if isinstance(belief, Bounds):
        return tested
    ends = np.array([belief.level(0.002).estimate, belief.level(0.995).estimate])
    if evidence and tested[0] > 0:
        ends = np.clip(ends, tested[0] / 10, tested[-1] * 3)
    shown = scale.shown(np.append(tested, ends))
    shown = shown[np.isfinite(shown)]
    low, high = shown.min(), shown.max()
    if not scale.decibel and 0 < low < high / 3:
        return np.asarray(np.geomspace(low / 1.2, high, _BAND_POINTS))
    return scale.linear(np.linspace(low, high, _BAND_POINTS))


def _band(susceptibility: Susceptibility) -> dict[str, Array]:
    belief, levels = susceptibility.belief, _band_levels(susceptibility)
    return {
        "level": susceptibility.scale.shown(levels),
        "estimate": belief.central(levels) if susceptibility.has_curve else levels * np.nan,
        "low": belief.optimistic(levels),
        "high": belief.pessimistic(levels),
    }


def _why_no_curve(bench: Bench) -> tuple[str, str]:
    """The cause and the cure."""
    if not bench.failures:
        return "No unit failed", "Test to higher levels"
    if bench.units == 1:
        return "Only one unit was tested", "Test more units"
    if not np.isfinite(bench.passed).any():
        return "Every unit failed at its first level", "Start from a lower level"
    if bench.scattered:
        return "Failures are no commoner at the higher levels", "Step each unit up to its failure"
    return "All the units could share one threshold", "Test in finer steps"


def _claim(bounds: Bounds, scale: BenchUnit) -> str:
    """The smallest share, the highest level that units passed, and the largest share."""
    levels = [f"{v:.4g} {scale.unit or ''}".strip() for v in scale.shown(bounds.bench.levels)]
    parts = []
    shares = np.unique(bounds.high[bounds.high < 1])
    for most in np.unique([*shares[:1], *shares[-1:]]):
        level = levels[np.flatnonzero(bounds.high == most)[-1]]
        parts.append(f"at most {math.ceil(1000 * most) / 10:g}% of units fail below {level}")
    if (least := bounds.low.max()) > 0:
        share = math.floor(1000 * least + 1e-9) / 10
        parts.append(f"at least {share:g}% of units fail by {levels[bounds.low.argmax()]}")
    return f"With 95% confidence, and under any distribution, {', and '.join(parts)}."


def _cautions(bench: Bench, families: dict[str, Any], scale: BenchUnit) -> list[str]:
    cautions = []
    if bench.failures < _FEW_FAILURES:
        cautions.append(
            f"Only {bench.failures} of {bench.units} tested units failed, so the curve rests on "
            "its family and its prior more than on the bench. Test more units to failure."
        )
    elif not bench.scattered:
        cautions.append(
            "The steps are too coarse to measure the scatter between units: they only bound it. "
            "Test in finer steps."
        )
    if all(family["p_value"] < _REJECTED for family in families.values()):
        best = max(family["p_value"] for family in families.values())
        cautions.append(
            f"The thresholds fit no {' or '.join(families)} distribution (p = {best:.2g}), so the "
            "intervals may be wrong. Look for a typing error, two batches or two modes of failure."
        )
    if list(families) == ["normal"] and scale.decibel:
        cautions.append(
            'family = "normal" is normal in the linear level. For normal in dB, choose "lognormal".'
        )
    return cautions


def describe(susceptibility: Susceptibility) -> dict[str, Any]:
    belief, scale, evidence = susceptibility.belief, susceptibility.scale, susceptibility.evidence
    warnings = list(susceptibility.warnings)
    section: dict[str, Any] = {
        "family": belief.name if isinstance(belief, Known) else None,
        "log_likelihood": None,
        "unit": scale.unit,
        "units_tested": evidence.bench.units if evidence else None,
        "reading": susceptibility.how_read,
        "level_5": _level_5(belief, scale),
        "claim": None,
        "families": {},
        "band": _band(susceptibility),
        "turnbull": None,
        "warnings": warnings,
    }
    if evidence is None:
        return section
    if profile := susceptibility.profile:
        section["by_frequency"] = by_frequency(susceptibility, profile)
    if profile and susceptibility.shapes:
        # The weakest thresholds show a misfit, or too few failures, as well as all of them do.
        weakest = describe(
            replace(susceptibility, belief=evidence.belief, profile=None, shapes=None)
        )
        return section | {"family": profile.family, "warnings": weakest["warnings"]}
    starts, stops, heights = turnbull(evidence.bench)
    section["turnbull"] = {
        "from": scale.shown(starts),
        "to": scale.shown(stops),
        "probability": heights,
    }
    if isinstance(belief, Bounds):
        cause, cure = _why_no_curve(evidence.bench)
        section["claim"] = _claim(belief, scale)
        warnings.append(
            f"{cause}, so the bench fixes no curve and gives only bounds. "
            f"{cure}, or state a prior for the median and the spread."
        )
    if isinstance(belief, Posterior):
        ranked = sorted(zip(belief.fits, belief.weights, strict=True), key=lambda pair: -pair[1])
        families = {fit.family.name: _family(fit, weight, scale) for fit, weight in ranked}
        best = belief.best.family.name
        section.update(
            family=best, log_likelihood=families[best]["log_likelihood"], families=families
        )
        warnings += _cautions(evidence.bench, families, scale)
    return section
