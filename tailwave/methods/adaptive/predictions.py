"""Weighted points, as the surrogate predicts them."""

from dataclasses import dataclass

from scipy.optimize import brentq
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.methods.goal import Level

_REACH = 9  # standard errors, beyond which a normal distribution holds under 1e-18


@dataclass(frozen=True)
class Predictions:
    """n points with a `weight` each, at which the latent stress t is normal with this `mean` and
    standard error `std`. All have the shape (n,)."""

    weight: Array
    mean: Array
    std: Array

    def gaps(self, level: Level) -> Array:
        """How far each mean lies beyond the level, which is negative outside the tail."""
        return level.sign * (self.mean - level.value)

    def scores(self, level: Level) -> Array:
        """The gaps, in standard errors."""
        return self.gaps(level) / self.std

    def mass(self, level: Level) -> float:
        """The weight expected beyond the level: Σ weight·Φ(score)."""
        return float(self.weight @ ndtr(self.scores(level)))

    def level(self, probability: float) -> Level:
        """The quantile of t, with the standard errors counted."""
        above, mass = probability >= 0.5, min(probability, 1 - probability)
        ends = (self.mean - _REACH * self.std).min(), (self.mean + _REACH * self.std).max()
        found = brentq(lambda t: self.mass(Level(t, above)) - mass, *ends, xtol=1e-9, disp=False)
        return Level(found, above)
