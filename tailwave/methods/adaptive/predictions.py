"""Weighted points, as the surrogate predicts them."""

from dataclasses import dataclass

from scipy.optimize import brentq
from scipy.special import ndtr

from tailwave.methods.arrays import Array
from tailwave.methods.goal import Level


@dataclass(frozen=True)
class Predictions:
    """The `mean` and `std` of t at points with a `weight` each."""

    weight: Array
    mean: Array
    std: Array

    def scores(self, level: Level) -> Array:
        """The deviations by which each point lies beyond the level."""
        return level.sign * (self.mean - level.value) / self.std

    def mass(self, level: Level) -> float:
        """The weight expected beyond the level."""
        return float(self.weight @ ndtr(self.scores(level)))

    def level(self, probability: float) -> Level:
        """The quantile of t, with the surrogate's doubt and the noise counted."""
        above, mass = probability >= 0.5, min(probability, 1 - probability)
        ends = (self.mean - 9 * self.std).min(), (self.mean + 9 * self.std).max()
        found = brentq(lambda t: self.mass(Level(t, above)) - mass, *ends, xtol=1e-9, disp=False)
        return Level(found, above)
