"""From the stored random rounds to the answer, and to the verdict on it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.methods.adaptive.correction import Spread
from tailwave.methods.adaptive.difference_estimator import DifferenceEstimator, Refit
from tailwave.methods.adaptive.draws import Draw, draws_of, judging, merged
from tailwave.methods.adaptive.pools import Pool, draw_pool, fit_density
from tailwave.methods.adaptive.residuals import bandwidth
from tailwave.methods.adaptive.training import train_before
from tailwave.methods.goal import Level
from tailwave.methods.pool import BLOCK
from tailwave.methods.rounds import Answer, Check, Problem, Solved, spent, training
from tailwave.methods.stress.answer import Asked, ask, conclude
from tailwave.methods.stress.diagnostics import tail_agreement
from tailwave.methods.surrogates.protocol import Surrogate, error_size

RATE = 1.0
"""The half-width falls about as the solves to minus this: they train as well as sample."""
_FACTOR = 2.0  # on a tail's probability: an interval wider than this gets a warning
_POOL_POWERS = 16, 20  # of 2, for the points of the pool: the most takes a few seconds
_MOST_SWEEPS = 2**17  # and so do these, since a sweep takes ten times as long to predict
_POOL_SHARE = 0.02  # of the solves' variance: the estimate is often 5 times better than they show
_POOL_NUMBERS = 2**24  # points times inputs, which keeps the pool within 130 MB


def _one_draw(draws: list[Draw], pool: Pool) -> tuple[Draw, float]:
    """All rounds as one, and the variance that it is expected to leave. Rounds count by their
    expected precision, which their own errors do not enter."""
    level = pool.goal[0]
    h = bandwidth(pool, level)
    precisions = 1 / np.array([Spread.at(level, h, pool, draw).variance + 1e-200 for draw in draws])
    return merged(draws, precisions / precisions.sum()), float(1 / precisions.sum())


def weigh(
    problem: Problem, rounds: Sequence[Solved], refit: Surrogate
) -> tuple[DifferenceEstimator, Asked]:
    """The distribution of the stress and the intervals asked for, from `rounds` that end with a
    random one and the surrogate that was `refit` to them all."""
    space, judged = problem.space, train_before(problem, rounds, judging(rounds)[0])
    draws = draws_of(problem, rounds, judged)
    # The surrogate's standard errors are not believed, but scaled to its errors on these solves.
    size = error_size(np.concatenate([draw.errors() for draw in draws]))
    density, small = fit_density(problem, judged, problem.generator(rounds, 2))
    draw, variance = _one_draw([draw.scaled(size) for draw in draws], small)
    wanted = len(small.u) * small.variance(small.goal[0]) / (_POOL_SHARE * variance)
    drawn = 2 ** round(np.clip(math.log2(wanted + 1), *_POOL_POWERS))
    drawn = min(drawn, _MOST_SWEEPS) if rounds[-1].traces else drawn
    drawn = max(min(drawn, _POOL_NUMBERS // space.dimension // BLOCK * BLOCK), 4 * BLOCK)
    pool = draw_pool(problem, judged, density, drawn, 2 * BLOCK, problem.generator(rounds, 1))
    stress = DifferenceEstimator(
        judged,
        Refit.at(refit, space.features_at(pool.u)),
        replace(pool, std=size * pool.std),
        space.values(pool.u),
        draw,
        training(problem, rounds)[1],
    )
    return stress, ask(problem, stress)


def confirmation(stress: DifferenceEstimator, asked: Asked) -> Check:
    """Whether the random solves hold each tail's probability near the surrogate's."""
    factor = 1.0
    for level in stress.pool.goal if np.ptp(stress.y) else []:
        spread = stress.spread(level)
        (low, high), mass = stress.bounds(level, spread), spread.mass
        factor = max(factor, high / mass, mass / low) if min(low, mass) > 0 else math.inf
    verdict = "The random solves do not confirm the surrogate's tail probability."
    if factor < 100:
        verdict = (
            f"The random solves confirm the surrogate's tail probability within a factor of "
            f"{factor:.2f} (at most {_FACTOR:g})."
        )
    return Check(factor <= _FACTOR, verdict, asked.first)


def answer(
    problem: Problem, rounds: Sequence[Solved], stress: DifferenceEstimator, asked: Asked
) -> Answer:
    draw, output, level = stress.draw, stress.surrogate.output, stress.pool.goal[0]
    found = conclude(problem, stress, asked, spent(rounds), bool(np.isnan(draw.t).any()), RATE)
    agreement = tail_agreement(
        Level(float(output(level.value)), level.above),
        output(draw.predicted.mean),
        output(draw.t),
        draw.predicted.weight,
    )
    check = confirmation(stress, asked)
    warning = (
        f"The convergence check still fails. {check.verdict} The interval allows for that, so "
        "trust it rather than the estimate, and raise the budget to narrow it."
    )
    return found.adding({"surrogate": agreement}, [] if check.passed else [warning])
