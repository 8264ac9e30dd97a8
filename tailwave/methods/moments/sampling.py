"""Moments from independent draws."""

from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.bootstrap import BootstrapIntervals, bootstrap
from tailwave.methods.growth import FEWEST, Finding, grow_sample
from tailwave.methods.moments.summary import (
    finding,
    from_powers,
    powers,
    scaling_of,
    table_of,
    unknown,
    unscaled,
)
from tailwave.methods.rounds import Problem, Solved, Step, random_round
from tailwave.methods.scaling import Scaling

TOO_FEW = "Too few solves finished to give moments."
_EXTREMES = 8  # solves at each end, whose mean excess gives the tail's scale
_ALLOWED = [[0], [0.3], [1], [1]]  # of that shift: the lower the moment, the less it needs
_REACH = 3.7  # mean excesses: an exponential variable stays under it 39 times in 40


def sampled(z: Array, rng: np.random.Generator) -> BootstrapIntervals:
    """The moments of standardised outputs, a row of `z` for each column of the bands.

    A sample with no far point looks both light-tailed and certain, and no resampling shows it. So
    the bounds allow for one more solve beyond each end, as far out as an exponential
    tail would put it.
    """
    terms, n = powers(z), z.shape[1]
    bands, ends = bootstrap(terms, from_powers, rng), np.sort(z, axis=1)
    shifts = []
    for tail in (ends[:, :_EXTREMES], ends[:, : -_EXTREMES - 1 : -1]):
        far = tail[:, 0] + _REACH * (tail[:, :-1].mean(axis=1) - tail[:, -1])
        with np.errstate(invalid="ignore", divide="ignore"):
            shifted = np.array(from_powers((terms.sum(axis=-1) + powers(far)) / (n + 1)))
        shifts.append((shifted - bands.estimate) * _ALLOWED)
    down, up = np.minimum(np.min(shifts, axis=0), 0), np.maximum(np.max(shifts, axis=0), 0)
    return BootstrapIntervals(bands.estimate, bands.low + down, bands.high + up)


def restored(rounds: Sequence[Solved], scaling: Scaling, bands: BootstrapIntervals) -> Finding:
    """From `bands` of the standardised outputs to the section, in the output's unit."""
    return finding(
        rounds, BootstrapIntervals(*(unscaled(scaling, m) for m in vars(bands).values()))
    )


def finished(rounds: Sequence[Solved]) -> Array:
    """(solves, 1 + frequencies): the outputs of those that gave them all."""
    y = table_of(rounds)
    return y[np.isfinite(y).all(axis=1)]


def _analyse(problem: Problem, rounds: Sequence[Solved]) -> Finding:
    if len(y := finished(rounds)) < FEWEST:
        return unknown(rounds, TOO_FEW)
    scaling = scaling_of(y)
    return restored(rounds, scaling, sampled(scaling(y).T, problem.generator([], 1)))


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Random rounds, up to the precision or the budget."""
    return grow_sample(problem, rounds, random_round, _analyse)
