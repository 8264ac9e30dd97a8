"""How the default method divides its solves between rounds."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np
from scipy.special import ndtri

from tailwave.core.arrays import Array
from tailwave.methods.hypercube import hypercube
from tailwave.methods.rounds import Problem, Solved, own, spent

HYPERCUBE, LEARNING, EXPLORING, STRATIFIED = "hypercube", "learning", "exploring", "stratified"

COARSE_SHARE = "leaning_share"
"""The released key of a round's state for the share of the multi-fidelity surrogate."""
FEWEST_RANDOM = 30
"""Random solves that a look at the precision needs: fewer gauge the surrogate's errors too ill."""
FAIR_SAMPLE = 20
"""Random solves that it takes to put a bound beyond the outputs solved."""
_FIRST_SHARE, _MOST_FIRST_SHARE = 0.25, 0.4  # of the budget; the more, to give 2 solves an input
_FEWEST_FIRST = 10  # for any kriging at all
_RANDOM_SHARE = 0.36  # the width is flat from 0.3 to 0.5, and the error grows with it
_MOST_FIRST, _MOST_TRAINING = 600, 2800  # the surrogate could not use more
_TRAINING_ROUNDS = 6  # with the hypercube and the random round, 8 in all
_LATER_ROUNDS = 3  # after a raised budget, when the surrogate knows where the tail is
_FEWEST_IN_BATCH = 4  # a round costs a fit, and keeps workers waiting
_WORTH_TRAINING = 0.1  # of the budget. Training sets the random solves before it aside
_GROWTH = 1.2, 1.5  # of the solves from one round to the next, on the way to a precision
_FAR_TAIL = 3.5  # standard deviations
_MOST_STRETCH = 2.2  # of a hypercube: beyond it, the bulk is left empty


def first_size(problem: Problem) -> int:
    """Of the first hypercube. With a precision, it is that of a budget of 120 or 160."""
    d, budget = problem.space.dimension, problem.budget
    if problem.precision:
        budget = min(budget, max(120 if problem.probabilities else 160, 12 * d))
    size = max(round(_FIRST_SHARE * budget), 0 if problem.coarse else 2 * d, _FEWEST_FIRST)
    return min(size, round(_MOST_FIRST_SHARE * budget), _MOST_FIRST)


def random_size(budget: int) -> int:
    """The solves that a budget keeps for its random round."""
    return budget - min(round((1 - _RANDOM_SHARE) * budget), _MOST_TRAINING)


def training_room(problem: Problem, rounds: Sequence[Solved]) -> int:
    """The solves that may still go to training."""
    last, kept = own(rounds)[-1].round, random_size(problem.budget)
    if last.state.get(COARSE_SHARE, [0])[0] > 0.5:  # A good coarse model has done the training.
        kept = max(kept, min(FAIR_SAMPLE, problem.budget // 2))
    room, afresh = problem.left(rounds) - kept, last.kind == STRATIFIED
    return 0 if afresh and room < _WORTH_TRAINING * problem.budget else max(room, 0)


def batch_size(problem: Problem, rounds: Sequence[Solved]) -> int:
    """Of the next training round: an even part of the room, or less on the way to a precision."""
    kinds = [solved.round.kind for solved in own(rounds)]
    made = len(list(takewhile(lambda kind: kind in (LEARNING, EXPLORING), reversed(kinds))))
    to_come = max((_LATER_ROUNDS if STRATIFIED in kinds else _TRAINING_ROUNDS) - made, 1)
    room, done = training_room(problem, rounds), spent(rounds)
    size = room / to_come
    if problem.precision:
        size = done * (np.clip((1 + room / done) ** (1 / to_come), *_GROWTH) - 1)
    size = max(math.ceil(size), _FEWEST_IN_BATCH)
    return room if room < size + _FEWEST_IN_BATCH / 2 else size


def spread_out(problem: Problem, size: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube (size, d) of inputs, stretched to reach about as far as the goal may lie.

    A tail at β standard deviations lies near the radius √(d + β²), where the bulk lies at √d.
    """
    space, p = problem.space, problem.rarest
    depth = -ndtri(p) if p else 4.0
    radius = math.hypot(1, depth / math.sqrt(space.dimension))
    stretch = np.full(space.dimension, min(radius, _MOST_STRETCH))
    if depth < _FAR_TAIL:
        # A bounded input's ends are within reach already.
        stretch[space.features_at(np.full((1, space.dimension), 6.0))[0] < 4] = 1
    u = hypercube(size, space.dimension, rng) * stretch
    # No point lies beyond 6 standard deviations, where a solver may well break.
    return space.values(u / np.sqrt(np.sqrt(1 + (u / 6) ** 4)))
