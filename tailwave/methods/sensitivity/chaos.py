"""Sobol indices from a sparse chaos f, with its error e = y − f counted.

An index is ‖Py‖²/Var(y) for a projection P, and ‖Py‖² = ‖Pf‖² + 2·E[Pf·e] + ‖Pe‖². The first part
is a sum of squared coefficients, and held-out solves estimate the second. The last lies between 0
and ‖e‖², which they estimate too, and the interval spans both ends.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.numbers import percentage
from tailwave.methods.bootstrap import BootstrapIntervals, bootstrap
from tailwave.methods.distributions.space import Space
from tailwave.methods.growth import Finding, grow_sample
from tailwave.methods.rounds import Problem, Solved, Step, own, stacked
from tailwave.methods.sensitivity.indices import finding, in_shares, pair_indices, undefined
from tailwave.methods.surrogates.chaos.folds import Fold, cross_fit, design_round

_MOST_PAIRS = 45  # all those of ten inputs; the bootstrap's time grows with each
_POOR = 0.1  # of the variance: a surrogate that misses more brings a warning
_UNSEEN = 3.0  # the least whole factor that gave 90% coverage or more on lognormal outputs


def _involved(space: Space, fold: Fold) -> Array:
    """(inputs, terms): whether each term of the chaos varies with each input."""
    return np.asarray(space.membership @ (fold.chaos.terms.T > 0))


def _largest_pairs(space: Space, folds: Sequence[Fold]) -> list[tuple[int, int]]:
    """The pairs of inputs whose terms hold the most variance, by their places."""
    held = np.zeros((len(space.inputs),) * 2)
    for fold in folds:
        involved = _involved(space, fold)
        two = involved & (involved.sum(axis=0) == 2)
        held += (two * fold.chaos.coefficients[:, 0] ** 2) @ two.T
    return sorted(combinations(range(len(held)), 2), key=lambda pair: -held[pair])[:_MOST_PAIRS]


def _kept_by(involved: Array, pairs: Sequence[tuple[int, int]]) -> Array:
    """(indices, terms): whether each projection keeps each term. The first-order ones come first,
    then the total ones, then those of the `pairs`."""
    order = involved.sum(axis=0)
    both = [involved[i] & involved[j] & (order == 2) for i, j in pairs]
    return np.vstack([involved & (order == 1), involved, *both])


def _terms(fold: Fold, kept: Array, unit: float) -> Array:
    """(3, indices, solves), with the means ‖Pf‖² + 2·E[Pf·e], ‖e‖² and Var(y), in `unit`²."""
    c = fold.chaos.coefficients[:, 0] / unit
    parts = fold.chaos.basis(fold.t) * c
    e = fold.y[:, 0] / unit - parts.sum(axis=1)
    variance = c[1:] @ c[1:] + 2 * parts[:, 1:].sum(axis=1) * e + e**2
    projected = (kept @ c**2)[:, None] + 2 * (kept @ parts.T) * e
    return np.array(np.broadcast_arrays(projected, e**2, variance))


def _ends(means: Array) -> list[Array]:
    """Each index if none of the error belongs to it, and if all does."""
    projected, error, variance = means
    return [projected / variance, (projected + error) / variance]


def _likely_share(fold: Fold, kept: Array) -> Array:
    """What was left out is taken to resemble the smallest terms that were kept."""
    order = 1 + np.argsort(np.abs(fold.chaos.coefficients[1:, 0]))
    smallest = order[: (len(order) + 1) // 2]
    return np.asarray(kept[:, smallest].sum(axis=1) / max(len(smallest), 1))


def _unseen(y: Array, squared_errors: Array) -> float:
    """The share of the variance that may lie beyond the solves, where nothing checks the chaos.

    The variance of a skewed output comes from rare points, and a sample that lacks them looks
    certain. One more such point would add about 2·f·e + e², over the number of solves, with f and e
    as large as the largest deviation of `y` and the largest error, in standard deviations.
    """
    return float(
        _UNSEEN * np.abs(y - y.mean()).max() / y.std() * squared_errors.max() ** 0.5 / len(y)
    )


def _analyse(problem: Problem, rounds: Sequence[Solved]) -> Finding:
    y = stacked(own(rounds))[1]
    if nothing := undefined(problem, y[~np.isnan(y)]):
        return nothing
    folds = cross_fit(problem.space, rounds, lambda solved: solved.y[:, None])
    pairs = _largest_pairs(problem.space, folds)
    each = [(fold, _kept_by(_involved(problem.space, fold), pairs)) for fold in folds]
    terms = np.concatenate([_terms(*one, float(np.nanstd(y))) for one in each], axis=-1)
    ends = bootstrap(terms, _ends, problem.generator([], 1))
    least, most = ends.estimate
    likely = least + (most - least) * np.mean([_likely_share(*one) for one in each], axis=0)
    unseen = _unseen(y[~np.isnan(y)], terms[1])
    low, high = ends.low[0] / (1 + unseen), (ends.high[1] + unseen) / (1 + unseen)
    single, paired = np.split(
        np.array([likely, low, high]), [2 * len(problem.space.inputs)], axis=1
    )
    unexplained = min(float(terms[1].mean()), 1)
    poor = (
        f"The surrogate misses {percentage(unexplained)} of the variance, and the intervals are "
        "wider by as much. Raise the budget; for a rough or noisy solver, use "
        'method = "monte-carlo".'
    )
    return finding(
        problem,
        BootstrapIntervals(*single.reshape(3, 2, -1)),
        [poor] if unexplained > _POOR else [],
        pairs=pair_indices(problem, pairs, *paired),
        unexplained=unexplained,
    )


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """A Latin hypercube that grows to the precision or the budget."""
    return grow_sample(in_shares(problem), rounds, design_round, _analyse)
