"""What the engineer knew before the bench, in terms that mean the same in every family."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.core.interval import Z95
from tailwave.methods.susceptibility.families import Family

Range = tuple[float, float]
_TINY = 1e-300
# Finite, so that a search that starts among negative medians still feels the likelihood.
_EXCLUDED = 1e4


def _log_belief(value: Array, bounds: Range) -> Array:
    """A normal distribution of ln(value) with 95% between `bounds`, up to a constant."""
    low, high = map(math.log, bounds)
    z = (np.log(np.maximum(value, _TINY)) - (low + high) / 2) * 2 * Z95 / (high - low)
    return np.asarray(-(z**2) / 2)


@dataclass(frozen=True)
class Prior:
    """Ranges held with 95% belief, or None where nothing is known.

    `spread` is ln(84% level / median): for a lognormal threshold, its σ.
    """

    median: Range | None = None
    spread: Range | None = None

    @property
    def informative(self) -> bool:
        return bool(self.median or self.spread)

    def log_factor(self, family: Family, location: Array, scale: Array) -> Array:
        """What multiplies a prior that is flat in ln(median) and in ln(spread)."""
        total = np.zeros(np.broadcast(location, scale).shape)
        if not self.informative:
            return total
        middle, upper = family.standard.quantile(ndtr(np.array([0.0, 1.0])))
        median = family.from_axis(location + scale * middle)
        total -= _EXCLUDED * (median <= 0)
        median = np.maximum(median, 1e-200)
        step = scale * (upper - middle)
        if self.median:
            total += _log_belief(median, self.median)
        if self.spread:
            total += _log_belief(
                step if family.logarithmic else np.log1p(step / median), self.spread
            )
        return total
