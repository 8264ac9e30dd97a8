"""Increasing maps of the output, to the scale on which it is smoothest.

|S11| has a cusp where |S11|² has none. A base map makes the output v, of unit variance, and the
exponential transform (exp(λv) − 1)/λ (Manly, The Statistician 25, 1976) raises it to a `power` λ:
on a logarithmic base, that is a Box-Cox power.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tailwave.core.arrays import Array

_LINEAR_WIDTH = 1e3  # times the outputs' range: an inverse hyperbolic sine so wide is linear
_FLOOR = 0.1  # of the least magnitude solved: a logarithm ends there, as a later solve may pass 0
_LARGEST_EXPONENT = 200  # short of overflow, even when squared


class Base(IntEnum):
    LINEAR = 0
    LOGARITHM = 1
    """Of outputs of one sign; with both signs, the inverse hyperbolic sine."""


@dataclass(frozen=True)
class Warp:
    """The base map is asinh((y − `origin`)/`width`) if `sign` is 0. Otherwise it is
    sign·log(sign·y), continued by that sine where sign·y is under `width`. v is the base map less
    `centre`, over `spread`."""

    base: Base
    sign: float
    origin: float
    width: float
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, y: Array, base: Base) -> "Warp":
        """On which the outputs `y` (n,) have zero mean and unit variance."""
        origin = float(np.median(y))
        gaps = np.abs(y - origin)
        width = float(np.median(gaps[gaps > 0])) if gaps.any() else abs(origin) or 1.0
        sign = float(np.all(y > 0)) - float(np.all(y < 0)) if base else 0.0
        width = 2 * width if base else _LINEAR_WIDTH * max(gaps.max(), width)
        if sign:
            width = max(_FLOOR * float(np.abs(y).min()), 1e-300)
        v = cls(base, sign, origin, width).based(y)
        spread = float(v.std()) if gaps.any() else 1.0
        return cls(base, sign, origin, width, float(v.mean()), spread)

    def based(self, y: Array) -> Array:
        """v."""
        if self.sign:
            size = np.maximum(self.sign * y, self.width)
            v = self.sign * (np.log(size) + np.arcsinh((self.sign * y - size) / self.width))
        else:
            v = np.arcsinh((y - self.origin) / self.width)
        return np.asarray((v - self.centre) / self.spread)

    def log_slope(self, y: Array) -> Array:
        """log dv/dy, for the outputs that set the scale: its part of their likelihood."""
        run = np.abs(y) if self.sign else np.hypot(y - self.origin, self.width)
        return np.asarray(-np.log(run * self.spread))

    def forward(self, y: Array, power: float) -> Array:
        return manly(self.based(y), power)[0]

    def inverse(self, t: Array, power: float) -> Array:
        """Values that no output maps to are held at the end of the range."""
        v = np.log1p(np.maximum(power * t, -1 + 1e-12)) / power if power else t
        v = np.clip(self.centre + self.spread * v, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        if not self.sign:
            return np.asarray(self.origin + self.width * np.sinh(v))
        log_size = np.maximum(self.sign * v, np.log(self.width))
        under = self.width * np.sinh(self.sign * v - log_size)
        return np.asarray(self.sign * (np.exp(log_size) + under))


def manly(v: Array, power: float) -> tuple[Array, Array]:
    """(exp(λv) − 1)/λ, and its derivative in λ."""
    if abs(power) < 1e-6:
        return v + power * v * v / 2, v * v / 2
    t = np.expm1(np.minimum(power * v, _LARGEST_EXPONENT)) / power
    return t, (v * (1 + power * t) - t) / power
