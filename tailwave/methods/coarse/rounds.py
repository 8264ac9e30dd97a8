"""The coarse model's rounds: a hypercube, then points along its own limit state."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.methods.adaptive import plan
from tailwave.methods.adaptive.acquisition import learning_points
from tailwave.methods.adaptive.pools import fit_density
from tailwave.methods.adaptive.training import state_of, train
from tailwave.methods.coarse.surrogate import FEWEST_SOLVES
from tailwave.methods.goal import Quantiles
from tailwave.methods.rounds import Problem, Round, Solved, own, stacked

_FIRST_SHARE, _LEARNING_ROUNDS = 0.4, 3  # a shift moves the tail, so the bulk gets much
_RAREST, _COMMONEST = 1e-6, 0.3  # tails that a few real solves can point to
_STREAM = 9


def coarse_room(problem: Problem) -> int:
    """The coarse solves that their budget still allows."""
    if problem.coarse is None:
        return 0
    return max(problem.coarse.budget - sum(len(each.y) for each in problem.coarse.rounds), 0)


def _same_tail(problem: Problem, rounds: Sequence[Solved], rng: np.random.Generator) -> Quantiles:
    """The coarse model's levels may be off, but its tail of the same probability is the image of
    the real one's."""
    if problem.probabilities:
        return Quantiles(problem.probabilities)
    pool = fit_density(problem, train(problem, rounds), rng)[1]
    mass = float(np.clip(pool.mass(pool.goal[0]), _RAREST, _COMMONEST))
    return Quantiles((1 - mass if problem.above else mass,))


def coarse_round(problem: Problem, rounds: Sequence[Solved]) -> Round:
    """The next one. `rounds` are the real model's, whose first points it begins with."""
    assert problem.coarse is not None
    done, room = problem.coarse.rounds, coarse_room(problem)
    rng = problem.generator(done, _STREAM)
    if not done or np.sum(~np.isnan(stacked(done)[1])) < FEWEST_SOLVES:
        size = min(max(round(_FIRST_SHARE * room), 2 * FEWEST_SOLVES), room)
        shared = own(rounds)[0].round.x[: 0 if done else size // 2]
        x = np.vstack([shared, plan.spread_out(problem, size - len(shared), rng)])
        return Round(plan.HYPERCUBE, "A Latin hypercube on the coarse model.", x, coarse=True)
    alone = replace(problem, goal=_same_tail(problem, rounds, rng), coarse=None)
    surrogate = train(alone, done)
    pool = fit_density(alone, surrogate, rng)[1]
    size = math.ceil(room / max(_LEARNING_ROUNDS + 1 - len(done), 1))
    x = learning_points(alone, done, pool, surrogate, size, rng)
    state = state_of(surrogate, done, pool.misclassified)
    why = "These points tell most about the coarse model's tail."
    return Round(plan.LEARNING, why, x, None, state, coarse=True)
