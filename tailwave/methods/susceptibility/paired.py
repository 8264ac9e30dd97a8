"""Two stresses against one bench.

Whatever the true curve is, both meet the same one. So the change is taken curve by curve over the
posterior, and most of the bench's uncertainty cancels.
"""

from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Z95, Interval
from tailwave.methods.susceptibility.overlap import Exposure
from tailwave.methods.susceptibility.posterior import Posterior

_ENDS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
_GAINS, _HALVINGS = (-120.0, 120.0), 16
"""In dB: the margin is sought within these, to 0.004 dB."""
_TINY = 1e-300
_WIDEST = 1e-3
"""Stands for a lower bound of 0 on the solves' part, as a share of the estimate."""


@dataclass(frozen=True)
class PairedChange:
    difference: Interval
    ratio: Interval
    margin: Interval


def _under_each_curve(exposure: Exposure, scores: Array) -> tuple[Array, Array]:
    """The failure probability and the margin in dB, (curves,) each, if the solves' estimate is
    wrong by these normal `scores`."""
    susceptibility, (levels, weights) = exposure.susceptibility, exposure.cells
    posterior, solves = susceptibility.belief, exposure.overlap().of_the_solves().interval()
    assert isinstance(posterior, Posterior)
    ends = np.array([solves.low, solves.high]) / max(solves.estimate, _TINY)
    factor = np.where(scores < 0, max(ends[0], _WIDEST), max(ends[1], 1)) ** (np.abs(scores) / Z95)
    # The cells are rough, so they are held to the method's own estimate under the central curve.
    factor *= solves.estimate / max(float(posterior.central(levels) @ weights), _TINY)

    def failure(db: Array) -> Array:
        gain = 10 ** (db / susceptibility.scale.per_decade)
        return np.asarray(factor * (posterior.each_curve(gain[:, None] * levels) @ weights))

    low, high = (np.full(len(scores), end) for end in _GAINS)
    for _ in range(_HALVINGS):
        passes = failure(middle := (low + high) / 2) > susceptibility.target
        low, high = np.where(passes, low, middle), np.where(passes, middle, high)
    return np.clip(failure(0 * low), _TINY, 1), (low + high) / 2


def paired_change(
    before: Exposure, after: Exposure, independent: bool, rng: np.random.Generator
) -> PairedChange:
    """Both have one posterior. Solves that are not `independent` are taken to err oppositely."""
    posterior = before.susceptibility.belief
    assert isinstance(posterior, Posterior)
    scores = rng.standard_normal(posterior.curves)
    old, old_margin = _under_each_curve(before, scores)
    new, new_margin = _under_each_curve(after, rng.permutation(scores) if independent else -scores)
    first, second = (exposure.overlap().estimate for exposure in (before, after))

    def around(estimate: float, draws: Array) -> Interval:
        low, high = np.quantile(draws, _ENDS)
        return Interval(estimate, min(low, estimate), max(high, estimate))

    margins = new_margin - old_margin
    return PairedChange(
        around(second - first, new - old),
        around(second / first if first else np.nan, new / old),
        around(float(np.median(margins)), margins),
    )
