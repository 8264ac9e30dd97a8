"""Independent draws from the law of the inputs."""

from collections.abc import Sequence

import numpy as np

from tailwave.methods.rounds import Problem, Round, Solved, Step, own, spent, stacked
from tailwave.methods.stress.answer import ask, conclude
from tailwave.methods.stress.sample import RandomSample

_FIRST_LOOK = 100


def _draw(problem: Problem, rounds: Sequence[Solved], size: int, reason: str) -> Round:
    u = problem.generator(rounds).standard_normal((size, problem.space.dimension))
    return Round("random", reason, problem.space.values(u), np.full(size, 1 / size))


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    done, left = spent(rounds), problem.left(rounds)
    if not done:
        size = min(left, _FIRST_LOOK) if problem.precision else left
        return Step(None, lambda: _draw(problem, rounds, size, "Independent random draws."))
    x, y = stacked(own(rounds))
    stress = RandomSample(x, y)
    asked = ask(problem, stress)
    check, size, reason = asked.next_look(problem, done, left)
    if size:
        return Step(check, lambda: _draw(problem, rounds, size, reason))
    return Step(check, answer=conclude(problem, stress, asked, done, bool(np.isnan(y).any())))
