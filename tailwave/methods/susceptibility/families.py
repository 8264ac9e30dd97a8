"""The distributions of a threshold: F(s) = G((t − location)/scale), where t is s or ln s."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from tailwave.core.arrays import Array

_LARGEST_EXPONENT = 600


class StandardNormal:
    @staticmethod
    def cdf(z: Array) -> Array:
        return np.asarray(ndtr(z))

    @staticmethod
    def log_cdf(z: Array) -> Array:
        return np.asarray(log_ndtr(z))

    @staticmethod
    def log_sf(z: Array) -> Array:
        return np.asarray(log_ndtr(-z))

    @staticmethod
    def log_pdf(z: Array) -> Array:
        return np.asarray(-(z**2 + math.log(2 * math.pi)) / 2)

    @staticmethod
    def quantile(p: Array) -> Array:
        return np.asarray(ndtri(p))


class SmallestExtreme:
    """The distribution of the logarithm of a Weibull variable."""

    @staticmethod
    def cdf(z: Array) -> Array:
        return np.asarray(-np.expm1(SmallestExtreme.log_sf(z)))

    @staticmethod
    def log_cdf(z: Array) -> Array:
        return np.where(z < -30, z, np.log(SmallestExtreme.cdf(np.maximum(z, -30))))

    @staticmethod
    def log_sf(z: Array) -> Array:
        # Straight far out, so that a search from there still finds a slope and no overflow.
        return np.asarray(-np.exp(np.minimum(z, 50)) * np.maximum(z - 49, 1))

    @staticmethod
    def log_pdf(z: Array) -> Array:
        return np.asarray(z + SmallestExtreme.log_sf(z))

    @staticmethod
    def quantile(p: Array) -> Array:
        return np.asarray(np.log(-np.log1p(-p)))


@dataclass(frozen=True)
class Family:
    """With `above_zero`, a normal distribution is conditioned on a positive threshold."""

    name: str
    standard: type[StandardNormal] | type[SmallestExtreme]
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
        kept = StandardNormal.log_sf(z) - StandardNormal.log_sf(-location / scale)
        return np.asarray(-np.expm1(np.minimum(kept, 0)))

    def quantile(self, p: Array, location: Array, scale: Array) -> Array:
        if not self.above_zero:
            return self.from_axis(location + scale * self.standard.quantile(p))
        z = -ndtri_exp(np.log1p(-p) + StandardNormal.log_sf(-location / scale))
        return np.asarray(np.maximum(location + scale * z, 0))

    def parameters(self, location: float, scale: float) -> dict[str, float]:
        """Under the names that a campaign file gives them."""
        if self.standard is SmallestExtreme:
            return {"scale": float(self.from_axis(np.array(location))), "shape": 1 / scale}
        names = ("mu", "sigma") if self.logarithmic else ("mean", "std")
        return dict(zip(names, (location, scale), strict=True))


FAMILIES = {
    "normal": Family("normal", StandardNormal, logarithmic=False),
    "lognormal": Family("lognormal", StandardNormal, logarithmic=True),
    "weibull": Family("weibull", SmallestExtreme, logarithmic=True),
}
