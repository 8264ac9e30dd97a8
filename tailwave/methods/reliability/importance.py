"""Importance sampling from unit normals on the design points.

The searches can miss a region, or a region can be far from its design point's shape. So part of
each batch comes from a kernel density of the failures seen so far.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from tailwave.methods.design_points.form import describe
from tailwave.methods.design_points.searches import SEARCH, Searches, explore
from tailwave.methods.mixture import Mixture, blend, wide
from tailwave.methods.reliability.aim import aim_of, limit, still_valid
from tailwave.methods.reliability.kernels import kernel_density
from tailwave.methods.reliability.sampling import batches, beyond, count_failures
from tailwave.methods.rounds import Problem, Solved, Step, spent

_TOLERANCE = 0.2  # small against the width of a unit normal
_TEMPERING = 0.7  # FORM's probabilities are rough, so the far design points get more than theirs
# The kernels equal the design points at 20 failures and 4 an input, and 1.5 times at most.
_FAILURES, _FAILURES_BY_INPUT, _MOST_TRUST = 20, 4, 1.5


def _density(problem: Problem, rounds: Sequence[Solved], found: Searches) -> Mixture:
    """Unit normals on the design points (Melchers, 1989), and kernels on the failures seen."""
    parts, points = [], found.design_points
    if points:
        centres = np.array([point.landing * (point.beta > 0) for point in points])
        shares = ndtr(-np.array([point.beta for point in points])) ** _TEMPERING
        parts.append((1.0, Mixture(centres, np.ones(centres.shape), shares / shares.sum())))
    u, weight = beyond(problem, rounds, limit(problem))
    if len(u):
        trust = min(
            len(u) / (_FAILURES_BY_INPUT * problem.space.dimension + _FAILURES), _MOST_TRUST
        )
        parts.append((trust, kernel_density(u, weight, problem.generator(rounds, 1))))
    return blend(*parts) if parts else wide(problem.space.dimension)


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Searches for the design points, and then counts failures in weighted batches."""
    # The searches get half of what the budget had left for this threshold, until sampling starts.
    searched = [s for s in still_valid(problem, rounds, SEARCH) if aim_of(s) == limit(problem)]
    half = (problem.left(rounds) + spent(searched)) // 2
    reserve = problem.budget if batches(problem, rounds) else half
    found = explore(problem, rounds, reserve, _TOLERANCE)
    if isinstance(found, Step):
        return found
    taken = count_failures(problem, rounds, lambda: _density(problem, rounds, found), found.check())
    if taken.answer is None:
        return taken
    described = [describe(problem.space, point) for point in found.design_points]
    return replace(taken, answer=taken.answer.adding({"design_points": described}))
