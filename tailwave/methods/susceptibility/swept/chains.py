"""The posterior of a unit's correlated thresholds, by Gibbs sampling.

A unit's k scores are normal, z ~ N(μ, Σ), and each is known only between two bounds, so the exact
ones are drawn too (Tanner and Wong, JASA 82, 1987). Σ has an inverse Wishart prior with the weight
of m units, around σ²[ρ + (1 − ρ)·exp(−|Δ ln f|/ℓ)]: one spread, a part that a unit has at all
frequencies, and a part that neighbours share. The bench itself sets σ, ρ, ℓ and m, so the
frequencies lend each other their spread just as far as they agree (Chen, JRSS B 41, 1979).
"""

import math

import numpy as np
from scipy.special import expit, gammaln, log_expit, log_ndtr, ndtri_exp

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.swept.skew import log_slope, score, unscore

# In nepers: 12 dB. It only keeps finite the mean at a frequency where no unit failed.
_BETWEEN_FREQUENCIES = 1.4
_SPREADS = np.log([0.01, 3.0])  # nepers: from 0.1 to 26 dB
# Normal priors of ln ℓ and ln m: a third of an e-fold in frequency, and 20 units.
_CENTRES, _WIDTHS = np.log([0.3, 20.0]), np.array([1.5, 1.2])
_MOST_ODDS = 7.0  # of ρ, which keeps Σ from being singular
_STEPS = np.array([0.12, 0.5, 0.8, 0.6])
_UNITS_OF_STEPS = 20  # the size of bench at which about a third of the steps are taken


def _truncated(low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Standard normal draws between the bounds, from the nearer tail."""
    flip = low > -high
    a, b = np.where(flip, -high, low), np.where(flip, -low, high)
    top, u = log_ndtr(b), rng.uniform(1e-12, 1, a.shape)
    drawn = np.clip(ndtri_exp(top + np.log(u + (1 - u) * np.exp(log_ndtr(a) - top))), a, b)
    return np.asarray(np.where(flip, -drawn, drawn))


class Chains:
    """c chains side by side, for n units at k frequencies.

    `low` and `high` (n, k) bound the log thresholds, less a rough `centre`, over a rough `spread`
    (k,). `level` (k,) is where their means lie before the bench, on that scale, and `apart` (k, k)
    is |Δ ln f|. `belief` is the range of ln σ that the user holds with 95%, if any.

    The state is the scores `z` (c, n, k), their `mean` (c, k) and `covariance` (c, k, k), the index
    of the `skew` (c,), and `shape` (c, 4): ln σ, the log-odds of ρ, ln ℓ and ln m.
    """

    def __init__(
        self,
        bounds: tuple[Array, Array],
        guess: Array,
        hertz: Array,
        belief: Array | None,
        skew: Array,
        rng: np.random.Generator,
    ) -> None:
        """`bounds` (n, k) are of the log thresholds, and `guess` (c, n, k) is where they start."""
        self.belief, self.skew, self.rng = belief, skew, rng
        self.centre, variance = guess.mean(axis=(0, 1)), guess.var(axis=1, ddof=1).mean(axis=0)
        sigma = math.sqrt(np.clip(variance.mean(), *np.exp(2 * _SPREADS + [0.1, -0.1])))
        self.spread = np.sqrt(np.maximum(variance, sigma**2 / 4))
        self.low, self.high = ((bound - self.centre) / self.spread for bound in bounds)
        self.level = (self.centre.mean() - self.centre) / self.spread
        self.apart = np.abs(np.log(hertz) - np.log(hertz)[:, None])
        self.z = score((guess - self.centre) / self.spread, skew)
        self.mean, self.covariance = self.z.mean(axis=1), np.empty(0)
        self.shape = np.tile([math.log(sigma), 0, *_CENTRES], (len(skew), 1))

    def _scatter(self, z: Array) -> Array:
        deviations = z - self.mean[:, None]
        return np.asarray(deviations.transpose(0, 2, 1) @ deviations)

    def _prior_scatter(self, shape: Array) -> tuple[Array, Array]:
        """The inverse Wishart distribution's scale matrix and degrees of freedom."""
        sigma, odds, length, weight = shape.T[:, :, None, None]
        shared = expit(odds) + expit(-odds) * np.exp(-self.apart / np.exp(length))
        matrix = np.exp(2 * sigma + weight) * shared / np.outer(self.spread, self.spread)
        return matrix, np.exp(shape[:, 3]) + len(self.apart) + 1

    def _log_density(self, shape: Array, scatter: Array) -> Array:
        """Of the scores and the shape together, with Σ integrated out."""
        (n, k), (matrix, freedom) = self.low.shape, self._prior_scatter(shape)
        halves = (freedom[:, None] - np.arange(k)) / 2
        density = freedom / 2 * np.linalg.slogdet(matrix)[1]
        density -= (freedom + n) / 2 * np.linalg.slogdet(matrix + scatter)[1]
        density += (gammaln(halves + n / 2) - gammaln(halves)).sum(axis=1)
        density += log_expit(shape[:, 1]) + log_expit(-shape[:, 1])
        density -= (((shape[:, 2:] - _CENTRES) / _WIDTHS) ** 2).sum(axis=1) / 2
        if self.belief is not None:
            density -= ((shape[:, 0] - self.belief.mean()) * 3.92 / np.ptp(self.belief)) ** 2 / 2
        inside = (shape[:, 0] > _SPREADS[0]) & (shape[:, 0] < _SPREADS[1])
        return np.where(inside & (shape[:, 1] < _MOST_ODDS), density, -np.inf)

    def _accepts(self, gain: Array) -> Array:
        return np.asarray(np.log(self.rng.uniform(1e-300, 1, len(gain))) < gain)

    def _step_shape(self, skews: tuple[int, ...]) -> None:
        """Metropolis steps in the shape and the skew, and then a draw of Σ by Bartlett's rule."""
        (c, n, k), scatter = self.z.shape, self._scatter(self.z)
        density = self._log_density(self.shape, scatter)
        for size in (1, min(1, math.sqrt(_UNITS_OF_STEPS / n)) / 2):
            shape = self.shape + size * _STEPS * self.rng.standard_normal((c, 4))
            new = self._log_density(shape, scatter)
            taken = self._accepts(new - density)
            self.shape[taken], density[taken] = shape[taken], new[taken]
        if len(skews) > 1:
            skew, d = self.rng.choice(skews, c), unscore(self.z, self.skew)
            z = score(d, skew)
            jacobian = (log_slope(d, skew) - log_slope(d, self.skew)).sum(axis=(1, 2))
            taken = self._accepts(
                self._log_density(self.shape, self._scatter(z)) + jacobian - density
            )
            self.skew[taken], self.z[taken] = skew[taken], z[taken]
        matrix, freedom = self._prior_scatter(self.shape)
        bartlett = np.tril(self.rng.standard_normal((c, k, k)), -1)
        diagonal = np.arange(k)
        bartlett[:, diagonal, diagonal] = self.rng.chisquare(freedom[:, None] + n - diagonal) ** 0.5
        factor = np.linalg.cholesky(matrix + self._scatter(self.z)).transpose(0, 2, 1)
        root = np.linalg.solve(bartlett, factor)
        self.covariance = root.transpose(0, 2, 1) @ root

    def _step_mean(self, precision: Array) -> None:
        n, held = len(self.low), (self.spread / _BETWEEN_FREQUENCIES) ** 2
        variance = np.linalg.inv(n * precision + np.diag(held))
        pull = precision @ self.z.sum(axis=1)[..., None] + (held * self.level)[:, None]
        noise = np.linalg.cholesky(variance) @ self.rng.standard_normal(pull.shape)
        self.mean = (variance @ pull + noise)[..., 0]

    def _step_scores(self, precision: Array) -> None:
        """Each score given the unit's others; then all of one frequency together with their mean,
        which is what moves where no unit failed."""
        bounds = (np.broadcast_to(bound, self.z.shape) for bound in (self.low, self.high))
        low, high = (score(bound, self.skew) for bound in bounds)
        for j in np.flatnonzero((self.low < self.high).any(axis=0)).tolist():
            z, error = self.z[..., j], precision[:, j, j, None] ** -0.5
            pull = ((self.z - self.mean[:, None]) @ precision[:, :, j, None])[..., 0]
            centre = z - pull * error**2
            ends = ((bound[..., j] - centre) / error for bound in (low, high))
            z[:] = centre + error * _truncated(*ends, self.rng)  # type: ignore[call-arg]
            width, offset = _BETWEEN_FREQUENCIES / self.spread[j], self.mean[:, j] - self.level[j]
            least, most = (low[..., j] - z).max(axis=1), (high[..., j] - z).min(axis=1)
            least = np.minimum(least, most)
            shift = width * _truncated((least + offset) / width, (most + offset) / width, self.rng)
            z += (shift - offset)[:, None]
            self.mean[:, j] += shift - offset

    def run(self, steps: int, skews: tuple[int, ...]) -> None:
        """`skews` are the indices of those that the distribution may have."""
        for _ in range(steps):
            self._step_shape(skews)
            precision = np.linalg.inv(self.covariance)
            self._step_mean(precision)
            self._step_scores(precision)
