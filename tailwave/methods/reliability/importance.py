"""Importance sampling from unit normals on the design points.

The searches can miss a region, or a region can be far from its design point's shape. So part of
each batch comes from a kernel density of the failures seen so far.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from tailwave.methods.reliability.aim import limit
from tailwave.methods.reliability.form import describe
from tailwave.methods.reliability.kernels import kernel_density
from tailwave.methods.reliability.mixture import Mixture, blend, wide
from tailwave.methods.reliability.sampling import batches, beyond, count_failures
from tailwave.methods.reliability.searches import Searches, explore
from tailwave.methods.rounds import Problem, Solved, Step

_TOLERANCE = 0.2  # small against the width of a unit normal
_SEARCH_SHARE = 0.5


def _density(problem: Problem, rounds: Sequence[Solved], found: Searches) -> Mixture:
    parts, points = [], found.design_points
    if points:
        centres = np.array([point.landing * (point.beta > 0) for point in points])
        shares = ndtr(-np.array([point.beta for point in points])) ** 0.7
        parts.append((1.0, Mixture(centres, np.ones(centres.shape), shares / shares.sum())))
    u, weight = beyond(problem, rounds, limit(problem))
    if len(u):
        trust = min(len(u) / (4 * problem.space.dimension + 20), 1.5)
        parts.append((trust, kernel_density(u, weight, problem.generator(rounds, 1))))
    return blend(*parts) if parts else wide(problem.space.dimension)


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    reserve = min(round((1 - _SEARCH_SHARE) * problem.budget), problem.left(rounds))
    if batches(problem, rounds):
        reserve = problem.budget
    found = explore(problem, rounds, reserve, _TOLERANCE)
    if isinstance(found, Step):
        return found
    taken = count_failures(problem, rounds, lambda: _density(problem, rounds, found), found.check())
    if taken.answer is None:
        return taken
    described = [describe(problem.space, point) for point in found.design_points]
    sections = {**taken.answer.sections, "design_points": described}
    return replace(taken, answer=replace(taken.answer, sections=sections))
