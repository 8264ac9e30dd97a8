"""The `by_frequency` part of a result's `susceptibility`."""

import numpy as np
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE
from tailwave.core.records.bench import BenchByFrequency
from tailwave.core.records.estimates import Band
from tailwave.methods.susceptibility.susceptibility import BenchUnit, Susceptibility
from tailwave.methods.susceptibility.swept.belief import SweptBelief
from tailwave.methods.susceptibility.swept.profile import Profile

_MOST_SHOWN = 100  # units whose own thresholds are kept for the figure
_BEYOND = 0.02  # a peak this near a tested frequency, as a fraction of it, is no extrapolation
_FAR_BETWEEN = 0.25  # of the way from one tested frequency to the next


def _band(profile: Profile, share: float, scale: BenchUnit) -> Band:
    tails = [0.5, (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    estimate, low, high = scale.shown(np.exp(np.quantile(profile.log_levels(share), tails, axis=0)))
    return Band(estimate=estimate, low=low, high=high)


def failing_frequencies(susceptibility: Susceptibility) -> tuple[Array, Array] | None:
    """The worst frequency of each sweep, and its share of the failures; None without sweeps."""
    belief, shapes = susceptibility.belief, susceptibility.shapes
    if shapes is None or not isinstance(belief, SweptBelief):
        return None
    return shapes.worst, belief.shares


def failure_shares(susceptibility: Susceptibility) -> Array | None:
    """Those (k,) that lie nearest to each tested frequency; None without sweeps."""
    if not (failing := failing_frequencies(susceptibility)) or not susceptibility.shapes:
        return None
    profile = susceptibility.shapes.profile
    nearest = profile.place(failing[0]).round().astype(int)
    return np.bincount(nearest, failing[1], len(profile.hertz))


def by_frequency(susceptibility: Susceptibility, profile: Profile) -> BenchByFrequency:
    scale, size = susceptibility.scale, len(profile.hertz)
    spread = (profile.log_levels(ndtr(1)) - profile.log_levels(ndtr(-1))) / 2
    inverse = 1 / profile.deviations
    correlations = np.einsum("dij,di,dj->d", profile.covariance, inverse, inverse) - size
    beyond = between = None
    if failing := failing_frequencies(susceptibility):
        (hertz, share), place = failing, profile.place(failing[0])
        beyond = float(share @ (abs(hertz / np.clip(hertz, *profile.hertz[[0, -1]]) - 1) > _BEYOND))
        between = float(share @ (abs(place - place.round()) > _FAR_BETWEEN))
    bench = profile.bench
    passed, failed = (
        np.where(np.isfinite(ends), scale.shown(np.exp(ends)), np.nan)[:_MOST_SHOWN]
        for ends in (bench.low, bench.high)
    )
    return BenchByFrequency(
        frequency=profile.hertz,
        median=_band(profile, 0.5, scale),
        level_5=_band(profile, 0.05, scale),
        spread_db=np.median(spread, axis=0) * scale.per_decade / np.log(10),
        correlation=float(np.median(correlations)) / (size * (size - 1)),
        passed=passed,
        failed=failed,
        share=failure_shares(susceptibility),
        between=between,
        beyond=beyond,
    )
