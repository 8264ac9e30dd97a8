"""Moments from a sparse chaos f, corrected by the solves that it was not fitted to.

E[yᵏ] = E[fᵏ] + E[yᵏ − fᵏ] however poor f is, and the better f is, the narrower the interval.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.bootstrap import BootstrapIntervals, bootstrap
from tailwave.methods.distributions.space import Space
from tailwave.methods.growth import FEWEST, Finding, grow_sample
from tailwave.methods.mixture import Mixture
from tailwave.methods.moments.sampling import TOO_FEW, finished, restored, sampled
from tailwave.methods.moments.summary import from_powers, outputs, powers, scaling_of, unknown
from tailwave.methods.rounds import Problem, Solved, Step
from tailwave.methods.scaling import Scaling
from tailwave.methods.surrogates.chaos.folds import Fold, coordinates, cross_fit, design_round
from tailwave.methods.surrogates.chaos.sparse import Chaos

_SAMPLES, _POINTS = 20, 2048  # scrambled Sobol samples of the chaos, whose scatter is their error
# The mean square error, in variances, up to which the chaos narrows each moment's interval. Higher
# powers magnify the error more.
_HELPFUL = [[0.7], [0.5], [0.1], [0.1]]
_CLOSE = 0.05  # deviations: with every error under this, the chaos is trusted in the tails


def _powers_within(f: Array, ends: Array) -> Array:
    """Third and fourth powers would magnify any swing of the chaos beyond these `ends`."""
    found = powers(np.clip(f, *ends))
    found[0], found[1] = f, f * f
    return found


def _own_powers(
    space: Space, chaos: Chaos, scaling: Scaling, ends: Array, rng: np.random.Generator
) -> Array:
    """E[fᵏ] from one sample, a little widened to reach the tails."""
    d, c = space.dimension, chaos.coefficients
    density = Mixture(np.zeros((1, d)), np.full((1, d), (1 + 2 / d**2) ** 0.5), np.ones(1))
    u = density.draw(_POINTS, rng)
    f = scaling(chaos.predict(coordinates(space, u))).T
    means: Array = _powers_within(f, ends) @ density.ratio(u) / _POINTS
    # The first two are known exactly, from the coefficients.
    means[0] = scaling(c[0])
    means[1] = means[0] ** 2 + (scaling(c[1:] + scaling.centre).T ** 2).sum(axis=1)
    return means


def _difference_estimate(
    problem: Problem, folds: Sequence[Fold], scaling: Scaling, z: Array, f: Array
) -> BootstrapIntervals:
    """`z` are the standardised outputs, and `f` their held-out predictions."""
    rng, known, extra = problem.generator([], 2), [], np.zeros((4, 4, len(z)))
    worst = np.abs(z - f).max(axis=-1)
    solved = np.array([z.min(axis=1), z.max(axis=1)])
    ends = np.where(worst < _CLOSE, [[-np.inf], [np.inf]], solved)[..., None]
    for fold in folds:
        sample = partial(_own_powers, problem.space, fold.chaos, scaling, ends, rng)
        means = np.array([sample() for _ in range(_SAMPLES // len(folds))])
        error = (means - means.mean(axis=0)) * len(fold.y) / z.shape[1]
        extra += np.einsum("ric,rjc->ijc", error, error) / (len(means) * (len(means) - 1))
        known.append(np.repeat(means.mean(axis=0)[..., None], len(fold.y), axis=-1))
    terms = powers(z) - _powers_within(f, ends) + np.concatenate(known, axis=-1)
    bands = bootstrap(terms, from_powers, rng, extra)
    # The largest errors lie in the far tails, where no solve checks the chaos. The mean and the
    # deviation allow for one more error of twice the largest, twice as far out as any solve. The
    # shape, which rests on them, allows for it anywhere.
    one = np.full(z.shape, 1 / z.shape[1])
    slopes = np.array(
        [one, 2 * one * np.abs(z).max(axis=1, keepdims=True), 3 * z**2, 4 * np.abs(z) ** 3]
    ).mean(axis=-1)
    doubt = slopes * 2 * worst
    return BootstrapIntervals(bands.estimate, bands.low - doubt, bands.high + doubt)


def checked(
    problem: Problem, rounds: Sequence[Solved], fitted: Callable[[int], Sequence[Fold]]
) -> Finding:
    """The moments of each chaos that `fitted` gives for outputs of this many columns, corrected by
    its held-out solves. Where the chaos is of no help, the solves speak alone."""
    if len(y := finished(rounds)) < FEWEST:
        return unknown(rounds, TOO_FEW)
    scaling, folds = scaling_of(y), fitted(y.shape[1])
    z = scaling(np.concatenate([fold.y for fold in folds])).T
    f = scaling(np.concatenate([fold.chaos.predict(fold.t) for fold in folds])).T
    plain = sampled(z, problem.generator([], 1))
    aided = _difference_estimate(problem, folds, scaling, z, f)
    error = np.abs(z - f)
    helps = ((error**2).mean(axis=-1) < _HELPFUL) & np.isfinite(aided.estimate)
    trusted = helps & (error.max(axis=-1) < [[np.inf], [np.inf], [_CLOSE], [_CLOSE]])
    estimate = np.where(helps, aided.estimate, plain.estimate)
    low = np.where(trusted, aided.low, np.minimum(plain.low, estimate))
    high = np.where(trusted, aided.high, np.maximum(plain.high, estimate))
    return restored(rounds, scaling, BootstrapIntervals(estimate, low, high))


def _analyse(problem: Problem, rounds: Sequence[Solved]) -> Finding:
    def fitted(width: int) -> list[Fold]:
        return cross_fit(problem.space, rounds, partial(outputs, width=width))

    return checked(problem, rounds, fitted)


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """A Latin hypercube that grows to the precision or the budget."""

    return grow_sample(problem, rounds, design_round, _analyse)
