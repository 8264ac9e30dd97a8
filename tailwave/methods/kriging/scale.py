"""Increasing maps of the output, to the scale on which it is smoothest.

|S11| has a cusp where |S11|² has none. A base map makes the output v, of unit variance, and Manly's
(exp(λv) − 1)/λ powers it: on a logarithmic base, that is a Box-Cox power.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tailwave.methods.arrays import Array


class Base(IntEnum):
    LINEAR = 0
    LOGARITHM = 1
    """Of outputs of one sign; with both signs, the inverse hyperbolic sine."""


@dataclass(frozen=True)
class Scale:
    """The base map is sign·log(sign·y) if `sign` is not 0, else asinh((y − `origin`)/`width`)."""

    sign: float
    origin: float
    width: float
    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def of(cls, y: Array, base: Base) -> "Scale":
        origin = float(np.median(y))
        gaps = np.abs(y - origin)
        width = float(np.median(gaps[gaps > 0])) if gaps.any() else abs(origin) or 1.0
        sign = float(np.all(y > 0)) - float(np.all(y < 0)) if base else 0.0
        # With a width far beyond the data, the inverse hyperbolic sine is linear.
        raw = cls(sign, origin, 2 * width if base else 1e3 * max(gaps.max(), width))
        v = raw.based(y)
        return cls(sign, origin, raw.width, float(v.mean()), float(v.std()) if gaps.any() else 1.0)

    def based(self, y: Array) -> Array:
        if self.sign:
            v = self.sign * np.log(np.maximum(self.sign * y, 1e-300))
        else:
            v = np.arcsinh((y - self.origin) / self.width)
        return np.asarray((v - self.centre) / self.spread)

    def log_slope(self, y: Array) -> Array:
        """Of the base map: its part of the likelihood."""
        run = np.abs(y) if self.sign else np.hypot(y - self.origin, self.width)
        return np.asarray(-np.log(run * self.spread))

    def forward(self, y: Array, power: float) -> Array:
        return manly(self.based(y), power)[0]

    def inverse(self, t: Array, power: float) -> Array:
        """Values that no output maps to are held at the end of the range."""
        power = power or 1e-12
        v = np.log1p(np.maximum(power * t, -1 + 1e-12)) / power
        v = np.clip(self.centre + self.spread * v, -200, 200)
        y = (
            self.sign * np.exp(self.sign * v)
            if self.sign
            else self.origin + self.width * np.sinh(v)
        )
        return np.asarray(y)


def manly(v: Array, power: float) -> tuple[Array, Array]:
    """(exp(λv) − 1)/λ, and its derivative in λ."""
    if abs(power) < 1e-6:
        return v + power * v * v / 2, v * v / 2
    t = np.expm1(np.minimum(power * v, 200)) / power
    return t, (v * (1 + power * t) - t) / power
