"""What a bench tells of the thresholds at each of its frequencies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.prior import Range
from tailwave.methods.susceptibility.swept.chains import Chains
from tailwave.methods.susceptibility.swept.skew import unscore
from tailwave.methods.sweeps.traces import evenly

MOST_FREQUENCIES = 256
"""That are fitted together: the time grows as their cube. Steps of 1% from 80 MHz to 1 GHz fit."""
FAMILY_SKEWS = {"auto": (0, 1, 2), "lognormal": (0,), "weibull": (2,)}
_DRAWS = 512
_CHAINS = 32
# A large bench has a narrow posterior, and gets fewer chains and steps for the same time.
_CELLS, _FEWEST_CHAINS = 30_000, 4
# So does one with many frequencies, whose covariances are costly, and it gets half the draws.
_COVARIANCES = _CHAINS * 24**2
_BURN_IN, _THINNING = 60, 8
_WEAK = 0.05  # the share of units whose level weights the stress


@dataclass(frozen=True)
class ThresholdBounds:
    """The log thresholds of n units at k frequencies lie between `low` and `high`, (n, k).

    `hertz` (k,) increases. Both bounds are infinite where a unit was not tested.
    """

    hertz: Array
    low: Array
    high: Array

    def merged(self) -> "ThresholdBounds":
        """At no more than `MOST_FREQUENCIES`, evenly chosen. Each takes a unit's weakest threshold
        short of the next on either side, so the line between two is under all that it passes."""
        if (size := len(self.hertz)) <= MOST_FREQUENCIES:
            return self
        kept = evenly(size, MOST_FREQUENCIES)
        spans = list(map(slice, [0, *kept[:-1] + 1], [*kept[1:], size]))
        tested = np.isfinite(self.low) | np.isfinite(self.high)
        low, high = (
            np.column_stack([ends[:, span].min(axis=1) for span in spans])
            for ends in (np.where(tested, self.low, np.inf), self.high)
        )
        return ThresholdBounds(self.hertz[kept], np.where(low == np.inf, -np.inf, low), high)

    def middles(self) -> Array:
        """A log threshold within each cell's bounds, (n, k)."""
        ends = np.where(np.isfinite([self.low, self.high]), [self.low, self.high], np.nan)
        middle = (np.fmin(*ends) + np.fmax(*ends)) / 2
        return np.where(np.isnan(middle), np.nanmedian(middle, axis=0), middle)


@dataclass(frozen=True, eq=False)
class Profile:
    """d draws from the posterior of the thresholds' distribution, at the k frequencies of `bench`.

    A unit's log thresholds are `centre` + `spread`·unscore(z), both (k,), where its scores z are
    normal with a draw's `mean` (d, k) and `covariance` (d, k, k), and `skew` (d,) is that draw's.
    """

    bench: ThresholdBounds
    centre: Array
    spread: Array
    mean: Array
    covariance: Array
    skew: Array

    @property
    def hertz(self) -> Array:
        return self.bench.hertz

    @property
    def family(self) -> str:
        """The nearer of the two between which the distribution lies."""
        return "weibull" if self.skew.mean() > 1 else "lognormal"

    @property
    def deviations(self) -> Array:
        """Of the scores, (d, k)."""
        return np.asarray(np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2)))

    def log_levels(self, share: float) -> Array:
        """Those at which this share of units fails at each frequency, (d, k)."""
        z = self.mean + ndtri(share) * self.deviations
        return np.asarray(self.centre + self.spread * unscore(z, self.skew))

    @cached_property
    def weak(self) -> Array:
        """The log level at which one unit in 20 fails, (k,)."""
        return np.asarray(np.median(self.log_levels(_WEAK), axis=0))

    @property
    def reference(self) -> float:
        """The weakest frequency, in Hz."""
        return float(self.hertz[self.weak.argmin()])

    def place(self, hertz: Array) -> Array:
        """Where frequencies lie among the tested ones, from 0 to k − 1, on a logarithmic axis."""
        axis = np.log(np.maximum(hertz, self.hertz[0]))
        return np.asarray(np.interp(axis, np.log(self.hertz), np.arange(len(self.hertz))))

    def weighting(self, hertz: Array) -> Array:
        """The log of the factor, at most 1, that refers a stress to the weakest frequency."""
        weak = np.interp(self.place(hertz), np.arange(len(self.hertz)), self.weak)
        return np.asarray(self.weak.min() - weak)


def fit_profile(
    bench: ThresholdBounds, family: str = "auto", spread: Range | None = None
) -> Profile:
    """`spread` is the user's prior range of σ. The same bench always gives the same draws.

    A first, lognormal run finds the centre and the spread around which the skew is taken.
    """
    bench, rng, skews = bench.merged(), np.random.default_rng(0), FAMILY_SKEWS[family]
    affordable = _COVARIANCES // len(bench.hertz) ** 2
    size = int(np.clip(min(_CELLS // bench.low.size, affordable), _FEWEST_CHAINS, _CHAINS))
    wanted = _DRAWS if affordable >= _FEWEST_CHAINS else _DRAWS // 2
    belief, bounds = None if spread is None else np.log(spread), (bench.low, bench.high)
    guess = np.tile(bench.middles(), (size, 1, 1))
    first = Chains(bounds, guess, bench.hertz, belief, np.zeros(size, int), rng)
    first.run(_BURN_IN, (0,))
    guess = np.clip(first.centre + first.spread * first.z, *bounds)
    chains = Chains(bounds, guess, bench.hertz, belief, rng.choice(skews, size), rng)
    chains.shape = first.shape
    chains.run(_BURN_IN, skews)
    draws = []
    for _ in range(-(-wanted // size)):
        chains.run(max(_THINNING * size // _CHAINS, 1), skews)
        draws.append((chains.mean.copy(), chains.covariance, chains.skew.copy()))
    mean, covariance, skew = map(np.concatenate, zip(*draws, strict=True))
    return Profile(bench, chains.centre, chains.spread, mean, covariance, skew)
