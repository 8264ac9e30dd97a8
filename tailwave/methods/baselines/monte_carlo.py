"""Independent draws from the distribution of the inputs."""

from collections.abc import Sequence

import numpy as np

from tailwave.methods.rounds import Problem, Solved, Step, own, random_round, spent, stacked
from tailwave.methods.stress.answer import ask, conclude
from tailwave.methods.stress.sample import RandomSample

_FIRST_LOOK = 100  # solves before a precision is first looked at


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Random rounds, up to the precision or the budget. The intervals are exact binomial ones."""
    done, left = spent(rounds), problem.left(rounds)
    if not done:
        size = min(left, _FIRST_LOOK) if problem.precision else left
        return Step(None, lambda: random_round(problem, rounds, size, "Independent random draws."))
    x, y = stacked(own(rounds))
    stress = RandomSample(x, y)
    asked = ask(problem, stress)
    check, size, reason = asked.next_look(problem, done, left)
    if size:
        return Step(check, lambda: random_round(problem, rounds, size, reason))
    return Step(check, answer=conclude(problem, stress, asked, done, bool(np.isnan(y).any())))
