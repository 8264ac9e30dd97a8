"""The pool: a large weighted sample of the inputs, on which the surrogate is integrated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr

from tailwave.core.arrays import Array
from tailwave.methods.adaptive.density import PoolDensity, around, broad, draw_blocks
from tailwave.methods.goal import Level
from tailwave.methods.pool import BLOCK, rows_of, systematic, thin
from tailwave.methods.rounds import Problem, levels
from tailwave.methods.surrogates.protocol import Surrogate

NO_TAIL = 1e-13
"""A probability under this is beyond the reach of the pool."""
_FEWEST_IN_TAIL = 200  # points, to fit a density to; a rarer tail is approached in steps
_ELITE = 1500  # points drawn from each tail, enough for 8 clusters in 40 inputs
_MOST_STEPS = 8  # each gains a factor of 20 or more, which reaches past NO_TAIL
_FEWEST_BLOCKS = 16  # to estimate a variance from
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


@dataclass(frozen=True)
class Pool(Predictions):
    """Points `u` (n, d) in standard normals, and the levels of the `goal` on the latent scale.

    They were thinned from a larger Sobol sample, in which they weighed `unthinned` (n,). Its
    variance at the goal is `sobol_gain` times that of as many independent points.
    """

    u: Array
    unthinned: Array
    goal: list[Level]
    sobol_gain: float = 1.0

    @cached_property
    def misclassified(self) -> float:
        """The probability expected on the wrong side of a level, over that of its tail: the
        largest among the goal's levels."""
        return max(
            float(self.weight @ ndtr(-np.abs(self.scores(level)))) / max(self.mass(level), NO_TAIL)
            for level in self.goal
        )

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.mean)

    @cached_property
    def _ranked(self) -> dict[bool, tuple[Array, Array]]:
        """From either end: the means, and the probability up to each."""
        sides = {False: self._order, True: self._order[::-1]}
        return {up: (self.mean[rows], np.cumsum(self.weight[rows])) for up, rows in sides.items()}

    def level_of_mean(self, mass: Array | float, above: bool) -> Array:
        """The t with this probability of a mean beyond it."""
        means, masses = self._ranked[above]
        return np.asarray(np.interp(mass, masses, means))

    def tail_scale(self, level: Level) -> float:
        """The change of t that multiplies the odds of a mean beyond the level by e. It is the
        lesser of the two sides', and so 0 beside a ceiling or an atom."""
        mass = np.clip(self.weight @ level.beyond(self.mean), NO_TAIL, 1 - NO_TAIL)
        ends = self.level_of_mean(expit(logit(mass) + np.array([-1, 0, 1])), level.above)
        return float(np.abs(np.diff(ends)).min())

    def step(self, level: Level) -> float:
        """The weight of the point whose mean lies nearest the level."""
        return float(self.weight[np.abs(self.gaps(level)).argmin()])

    def variance(self, level: Level) -> float:
        """Of `mass`: that of the Sobol sample, and of a systematic thinning along the mean.

        The latter comes from the differences between neighbours (Wolter, JASA 79, 1984). It is
        large where a heavy point of the bulk has a standard error that reaches the level.
        """
        chance = ndtr(self.scores(level))
        sampled = min(np.square([chance, 1 - chance]) @ (self.weight * self.unthinned))
        left_out = (self.weight * np.maximum(self.weight - self.unthinned, 0))[self._order]
        thinned = np.diff(chance[self._order]) ** 2 @ (left_out[1:] + left_out[:-1]) / 4
        return float(self.sobol_gain * sampled + thinned + self.step(level) ** 2 / 6)


def _goal(problem: Problem, surrogate: Surrogate, t: Array, weight: Array) -> list[Level]:
    found = levels(problem, surrogate.output(t), weight)
    return [Level(float(surrogate.latent(level.value)), level.above) for level in found]


def _sobol_gain(t: Array, weight: Array, goal: list[Level]) -> float:
    """From the spread between blocks, each a Sobol net. Blocks of one sequence fill each other's
    gaps, so this errs on the high side."""
    if len(t) < _FEWEST_BLOCKS * BLOCK:
        return 1.0
    terms = [(weight * level.beyond(t)).reshape(-1, BLOCK) for level in goal]
    gains = [part.sum(axis=1).var(ddof=1) / (BLOCK * np.mean(part**2) + 1e-300) for part in terms]
    return min(float(max(gains)), 1.0) or 1.0


def draw_pool(
    problem: Problem,
    surrogate: Surrogate,
    density: PoolDensity,
    drawn: int,
    kept: int,
    rng: np.random.Generator,
) -> Pool:
    """The mean is cheap, and is found on all points `drawn` from the `density`. The standard error
    is found on the `kept` ones, which are densest around the goal."""
    features = problem.space.features_at
    blocks = [(u.astype(np.float32), w) for u, w in draw_blocks(density, drawn, rng)]
    weight = unthinned = np.concatenate([w for _, w in blocks])
    rows, gain = np.arange(drawn), 1.0
    if kept < drawn:
        mean = np.concatenate([surrogate.mean(features(u.astype(float))) for u, _ in blocks])
        goal = _goal(problem, surrogate, mean, unthinned)
        gain = _sobol_gain(mean, unthinned, goal)
        rows, weight = thin(mean, unthinned, np.array([level.value for level in goal]), kept, rng)
    u, unthinned = rows_of(rows, (u for u, _ in blocks)).astype(float), unthinned[rows]
    mean, std = surrogate.predict(features(u))
    # The heavy points of the bulk take up what the sum is off by, and the tail stays as it is.
    weight = weight * (1 + (1 - weight.sum()) * unthinned / (weight @ unthinned))
    goal = [Predictions(weight, mean, std).level(p) for p in problem.probabilities]
    goal = goal or _goal(problem, surrogate, mean, weight)
    return Pool(weight, mean, std, u, unthinned, goal, gain)


def _elite(pool: Pool, level: Level, rng: np.random.Generator) -> tuple[Array, bool]:
    """Rows drawn from the tail, widened by one standard error, and whether it had to be widened
    further to hold enough of them."""
    scores = pool.scores(level) + 1
    least = np.partition(scores, -_FEWEST_IN_TAIL)[-_FEWEST_IN_TAIL]
    chance = pool.weight * (scores >= least if least < 0 else ndtr(scores) * (scores > -2))
    return systematic(chance / chance.sum() * _ELITE, np.arange(len(chance)), rng), bool(least < 0)


def fit_density(
    problem: Problem, surrogate: Surrogate, rng: np.random.Generator
) -> tuple[PoolDensity, Pool]:
    """An importance density on the goal's tails, and a small pool, by the cross-entropy method
    (Rubinstein, European Journal of Operational Research 99, 1997)."""
    density = broad(problem.space.dimension)
    for step in range(_MOST_STEPS):
        size = 2 * BLOCK if step else BLOCK
        pool = draw_pool(problem, surrogate, density, size, size, rng)
        elites = [_elite(pool, level, rng) for level in pool.goal]
        density = around(pool.u[np.concatenate([rows for rows, _ in elites])])
        if step and not any(widened for _, widened in elites):
            break
    return density, pool
