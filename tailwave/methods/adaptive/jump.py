"""A surrogate for an output that jumps, as when two holes merge or a gap breaks down.

Each solve has a side, −1 or +1, which the kriging takes as one more input, so that it stays smooth.
A border then gives the chance of each side at a point that is not solved yet.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr

from tailwave.methods.adaptive.border import Border, find_border, fit_border
from tailwave.methods.adaptive.predictions import Predictions
from tailwave.methods.adaptive.shape import Shape
from tailwave.methods.adaptive.surrogate import Surrogate, condition, held_out_at
from tailwave.methods.arrays import Array


def on_side(side: Array | float, x: Array) -> Array:
    return np.column_stack([x, np.broadcast_to(side, len(x))])


def _mixed(
    chance: Array, low: tuple[Array, Array], high: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The mean and the deviation, from those of each side and the chance of side +1."""
    step = high[0] - low[0]
    variance = (1 - chance) * low[1] ** 2 + chance * high[1] ** 2 + chance * (1 - chance) * step**2
    return low[0] + chance * step, np.sqrt(variance)


@dataclass(frozen=True)
class Jumping(Surrogate):
    side: Array
    border: Border

    def _means(self, features: Array) -> list[Array]:
        return [Surrogate.mean(self, on_side(side, features)) for side in (-1, 1)]

    def mean(self, features: Array) -> Array:
        low, high = self._means(features)
        return np.asarray(low + self.border.chance(features) * (high - low))

    def moments(self, features: Array) -> tuple[Array, Array]:
        low, high = (Surrogate.moments(self, on_side(side, features)) for side in (-1, 1))
        return _mixed(self.border.chance(features), low, high)

    def outcomes(self, features: Array, predicted: Predictions) -> Predictions:
        """Each point appears on both sides, since no output lies between them."""
        chance, weight = self.border.chance(features), predicted.weight
        mean, std = np.hstack(
            [Surrogate.moments(self, on_side(side, features)) for side in (-1, 1)]
        )
        return Predictions(np.concatenate([weight * (1 - chance), weight * chance]), mean, std)

    def covariance(self, features: Array) -> Array:
        chance, (low, high) = self.border.chance(features), self._means(features)
        swing = (high - low) * np.sqrt(chance * (1 - chance)) / self.stretch
        smooth = super().covariance(on_side(np.where(chance > 0.5, 1, -1), features))
        return np.asarray(smooth + np.outer(swing, swing) * self.border.correlation(features))

    def state(self) -> dict[str, Array]:
        return super().state() | {"side": self.side}


def _likelier(t: Array, score: Array, sides: list[tuple[Array, Array]]) -> Array:
    """The side of each solve, from its `t`, each side's prediction, and the border's `score`."""
    low, high = (-4 * np.log1p(((t - mean) / std) ** 2 / 7) - np.log(std) for mean, std in sides)
    lean = np.clip(log_ndtr(score) - log_ndtr(-score), -4, 4)
    return np.where(high - low + lean > 0, 1.0, -1.0)


@dataclass(frozen=True)
class Jump:
    """The `shape` of the kriging, and the `side` of each of the first solves."""

    shape: Shape
    side: Array

    def extended(self, x: Array, y: Array) -> "Jump":
        """With a side for every solve."""
        known = len(self.side)
        if known == len(y):
            return self
        smooth = condition(self.shape, on_side(self.side, x[:known]), y[:known], known)
        score = find_border(x[:known], self.side).score(x[known:])
        sides = [smooth.moments(on_side(side, x[known:])) for side in (-1, 1)]
        new = _likelier(smooth.latent(y[known:]), score, sides)
        return replace(self, side=np.concatenate([self.side, new]))

    def corrected(self, x: Array, y: Array, border: Border) -> "Jump":
        """Each solve takes the side on which the others predict it best."""
        smooth = condition(self.shape, on_side(self.side, x), y, len(y))
        sides = [held_out_at(smooth, on_side(side, x)) for side in (-1, 1)]
        return replace(self, side=_likelier(smooth.latent(y), border.held_out, sides))

    def condition(
        self, x: Array, y: Array, searched: int, least: float = 0.3, most: float = 0.0
    ) -> Jumping:
        side = self.extended(x, y).side
        smooth = condition(self.shape, on_side(side, x), y, searched, least, most)
        border = fit_border(find_border(x[:searched], side[:searched]).terms, x, side)
        low, high = (held_out_at(smooth, on_side(side, x)) for side in (-1, 1))
        held_out = _mixed(ndtr(border.held_out), low, high)
        return Jumping(
            self.shape, smooth.scale, smooth.process, smooth.stretch, held_out, side, border
        )
