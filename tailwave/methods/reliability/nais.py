"""Non-parametric adaptive importance sampling (after Morio, 2012).

A kernel density of the most severe points is moved, level by level, to the failures.
"""

from collections.abc import Sequence

import numpy as np

from tailwave.methods.mixture import Mixture
from tailwave.methods.reliability import sampling
from tailwave.methods.reliability.aim import aim_of, limit, severity, still_valid
from tailwave.methods.reliability.kernels import kernel_density
from tailwave.methods.reliability.sampling import FEWEST, LEVEL, SCOUT, beyond, weighted_round
from tailwave.methods.rounds import Check, Problem, Solved, Step, spent
from tailwave.methods.stress.answer import ask

_KEPT_PERCENT = 15  # of a level's points: the usual 10 to 25 of the cross-entropy method
_FEWEST_KEPT, _MOST_KEPT_PERCENT = 20, 40
_LEVELS = 8  # that the budget is shared among: enough for 1e-6, and a final batch
_SMALLEST_LEVEL = 50  # solves, of which the fewest kept are still the severe ones
_BY_INPUT, _MORE_INPUTS = 30, 6  # a density gains little from over 30·(d + 6) solves
_UNHURRIED = 3  # times as many, where no precision can end the campaign early


def _kept(size: int) -> int:
    """The points that a density is fitted to. With under 20, whole regions are missed."""
    return max(size * _KEPT_PERCENT // 100, min(_FEWEST_KEPT, size * _MOST_KEPT_PERCENT // 100), 1)


def _level_size(problem: Problem) -> int:
    most = _BY_INPUT * (problem.space.dimension + _MORE_INPUTS)
    most *= 1 if problem.precision else _UNHURRIED
    return min(max(problem.budget // _LEVELS, _SMALLEST_LEVEL), most, problem.budget // 2)


def _next_level(problem: Problem, last: Solved) -> float | None:
    """The severity that the kept points of the round `last` reach. None where the outputs are all
    alike, and so point nowhere.
    """
    values = np.sort(severity(problem, last.y[~np.isnan(last.y)]))
    if not len(values) or values[0] == values[-1] < limit(problem):
        return None
    level = values[-_kept(len(values))]
    if level == values[0] < values[-1]:
        level = values[values > level][0]
    return max(float(level), aim_of(last))


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Climbs until enough failures are seen, and then counts them in weighted batches."""
    left, size, goal = problem.left(rounds), _level_size(problem), limit(problem)
    climbed = [s for s in still_valid(problem, rounds, SCOUT, LEVEL) if aim_of(s) < goal]
    if not climbed:
        return Step(None, lambda: weighted_round(problem, rounds, min(size, left)))

    def density(level: float) -> Mixture:
        return kernel_density(*beyond(problem, rounds, level), problem.generator(rounds, 1))

    level, failures = _next_level(problem, climbed[-1]), len(beyond(problem, rounds, goal)[0])
    arrived = failures >= (2 if left < 3 * size else _kept(size))
    arrived |= level is not None and level >= goal
    verdict = f"{failures} failures found, of the {_kept(size)} that a density needs."
    check = Check(arrived, verdict, ask(problem, sampling.best_so_far(problem, rounds)).first)
    if arrived or (failures and sampling.batches(problem, rounds)):
        return sampling.count_failures(problem, rounds, lambda: density(goal), check)
    if left < FEWEST:
        return sampling.unfinished(problem, rounds)
    if level is None:
        return Step(check, lambda: weighted_round(problem, rounds, min(spent(rounds), left)))
    # Where the levels stall short of the threshold, larger rounds look harder.
    size = min(size * 2 ** max(len(climbed) - _LEVELS, 0), left)
    return Step(check, lambda: weighted_round(problem, rounds, size, density(level), level))
