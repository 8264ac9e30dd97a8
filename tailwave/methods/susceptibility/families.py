"""The distributions of a threshold: F(s) = G((t − location)/scale), where t is s or ln s."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from tailwave.core.arrays import Array

_LARGEST_EXPONENT = 600


class Standard(NamedTuple):
    """A distribution G with no parameters."""

    cdf: Callable[[Array], Array]
    log_cdf: Callable[[Array], Array]
    log_sf: Callable[[Array], Array]
    log_pdf: Callable[[Array], Array]
    quantile: Callable[[Array], Array]


NORMAL = Standard(
    cdf=ndtr,
    log_cdf=log_ndtr,
    log_sf=lambda z: log_ndtr(-z),
    log_pdf=lambda z: -(z**2 + math.log(2 * math.pi)) / 2,
    quantile=ndtri,
)
SMALLEST_EXTREME: Standard = Standard(
    cdf=lambda z: -np.expm1(SMALLEST_EXTREME.log_sf(z)),
    log_cdf=lambda z: np.where(z < -30, z, np.log(SMALLEST_EXTREME.cdf(np.maximum(z, -30)))),
    # Straight far out, so that a search from there still finds a slope and no overflow.
    log_sf=lambda z: -np.exp(np.minimum(z, 50)) * np.maximum(z - 49, 1),
    log_pdf=lambda z: z + SMALLEST_EXTREME.log_sf(z),
    quantile=lambda p: np.log(-np.log1p(-p)),
)
"""The distribution of the logarithm of a Weibull variable."""


@dataclass(frozen=True)
class Family:
    """With `above_zero`, a normal distribution is conditioned on a positive threshold."""

    name: str
    standard: Standard
    logarithmic: bool
    above_zero: bool = False

    def axis(self, levels: Array) -> Array:
        """t at each level."""
        if not self.logarithmic:
            return levels
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.maximum(levels, 0)))

    def from_axis(self, t: Array) -> Array:
        if not self.logarithmic:
            return t
        return np.asarray(np.exp(np.clip(t, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)))

    def cdf(self, levels: Array, location: Array, scale: Array) -> Array:
        z = (self.axis(levels) - location) / scale
        if not self.above_zero:
            return self.standard.cdf(z)
        kept = NORMAL.log_sf(z) - NORMAL.log_sf(-location / scale)
        return np.asarray(-np.expm1(np.minimum(kept, 0)))

    def quantile(self, p: Array, location: Array, scale: Array) -> Array:
        if not self.above_zero:
            return self.from_axis(location + scale * self.standard.quantile(p))
        z = -ndtri_exp(np.log1p(-p) + NORMAL.log_sf(-location / scale))
        return np.asarray(np.maximum(location + scale * z, 0))

    def parameters(self, location: float, scale: float) -> dict[str, float]:
        """Under the names that a campaign file gives them."""
        if self.standard is SMALLEST_EXTREME:
            return {"scale": float(self.from_axis(np.array(location))), "shape": 1 / scale}
        names = ("mu", "sigma") if self.logarithmic else ("mean", "std")
        return dict(zip(names, (location, scale), strict=True))


FAMILIES = {
    "normal": Family("normal", NORMAL, logarithmic=False),
    "lognormal": Family("lognormal", NORMAL, logarithmic=True),
    "weibull": Family("weibull", SMALLEST_EXTREME, logarithmic=True),
}
