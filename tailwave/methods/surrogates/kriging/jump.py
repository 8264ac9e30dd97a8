"""A surrogate for an output that jumps, as when two holes merge or a gap breaks down.

Each solve has a side, −1 or +1, which the kriging takes as one more input, so that it stays smooth.
A classifier then gives the chance of each side at a point that is not solved yet.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.classifier import (
    Classifier,
    find_classifier,
    fit_classifier,
)
from tailwave.methods.surrogates.kriging.hyperparameters import Hyperparameters
from tailwave.methods.surrogates.kriging.warped import (
    MOST_INFLATION,
    WarpedKriging,
    condition,
    held_out_at,
)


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
class Jumping(WarpedKriging):
    side: Array
    classifier: Classifier

    def _means(self, features: Array) -> list[Array]:
        return [WarpedKriging.mean(self, on_side(side, features)) for side in (-1, 1)]

    def mean(self, features: Array) -> Array:
        low, high = self._means(features)
        return np.asarray(low + self.classifier.chance(features) * (high - low))

    def predict(self, features: Array) -> tuple[Array, Array]:
        low, high = (WarpedKriging.predict(self, on_side(side, features)) for side in (-1, 1))
        return _mixed(self.classifier.chance(features), low, high)

    def branches(self, features: Array) -> tuple[Array, Array, Array]:
        """One for each side, since no output lies between them."""
        chance = self.classifier.chance(features)
        sides = np.array([WarpedKriging.predict(self, on_side(side, features)) for side in (-1, 1)])
        return np.array([1 - chance, chance]), sides[:, 0], sides[:, 1]

    def with_solves(self, x: Array, y: Array) -> "Jumping":
        return Jump(self.hyper, self.side).condition(x, y, self.searched, most=MOST_INFLATION)

    def covariance(self, features: Array) -> Array:
        chance, (low, high) = self.classifier.chance(features), self._means(features)
        swing = (high - low) * np.sqrt(chance * (1 - chance)) / self.inflation
        smooth = super().covariance(on_side(np.where(chance > 0.5, 1, -1), features))
        return np.asarray(smooth + np.outer(swing, swing) * self.classifier.correlation(features))

    def state(self) -> dict[str, Array]:
        return super().state() | {"side": self.side}


def _likelier(t: Array, score: Array, sides: list[tuple[Array, Array]]) -> Array:
    """The side of each solve, from its `t`, each side's prediction and the classifier's `score`."""
    low, high = (-4 * np.log1p(((t - mean) / std) ** 2 / 7) - np.log(std) for mean, std in sides)
    log_odds = np.clip(log_ndtr(score) - log_ndtr(-score), -4, 4)
    return np.where(high - low + log_odds > 0, 1.0, -1.0)


@dataclass(frozen=True)
class Jump:
    """The `hyper` of the kriging, and the `side` of each of the first solves."""

    hyper: Hyperparameters
    side: Array

    def extended(self, x: Array, y: Array) -> "Jump":
        """With a side for every solve."""
        known = len(self.side)
        if known == len(y):
            return self
        smooth = condition(self.hyper, on_side(self.side, x[:known]), y[:known], known)
        score = find_classifier(x[:known], self.side).score(x[known:])
        sides = [smooth.predict(on_side(side, x[known:])) for side in (-1, 1)]
        new = _likelier(smooth.latent(y[known:]), score, sides)
        return replace(self, side=np.concatenate([self.side, new]))

    def reassigned(self, x: Array, y: Array, classifier: Classifier) -> "Jump":
        """Each solve takes the side on which the others predict it best."""
        smooth = condition(self.hyper, on_side(self.side, x), y, len(y))
        sides = [held_out_at(smooth, on_side(side, x)) for side in (-1, 1)]
        return replace(self, side=_likelier(smooth.latent(y), classifier.held_out, sides))

    def condition(
        self, x: Array, y: Array, searched: int, least: float = 0.3, most: float = 0.0
    ) -> Jumping:
        side = self.extended(x, y).side
        smooth = condition(self.hyper, on_side(side, x), y, searched, least, most)
        classifier = fit_classifier(find_classifier(x[:searched], side[:searched]).terms, x, side)
        low, high = (held_out_at(smooth, on_side(side, x)) for side in (-1, 1))
        held_out = _mixed(ndtr(classifier.held_out), low, high)
        return Jumping(**vars(replace(smooth, left_out=held_out)), side=side, classifier=classifier)
