"""The second-order reliability method: a paraboloid through each design point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.numbers import number
from tailwave.methods.design_points import curvature
from tailwave.methods.design_points.conditional import conditional_step
from tailwave.methods.design_points.curvature import Shape
from tailwave.methods.design_points.form import approximation, describe
from tailwave.methods.design_points.interactions import sorm_indices
from tailwave.methods.design_points.nodes import is_conditional
from tailwave.methods.design_points.search import Phase, Search
from tailwave.methods.design_points.searches import Searches, explore
from tailwave.methods.reliability.aim import limit, severity, stamp, still_valid
from tailwave.methods.rounds import Check, Problem, Round, Solved, Step
from tailwave.methods.stress.answer import out_of_budget

HESSIAN, POINTS = "hessian", "points"
_NOISY = 1e-4  # of the gradient's length: second differences of this are off by 2%
_SWAMPING = 30 * _NOISY  # and of this, by 10% or more
_FITTED = 0.005  # in height: at β = 3, it moves a curvature by 0.001
_POINTS_COST = 12  # solves for each input that point fitting takes: two sides, six tries each


@dataclass(frozen=True)
class _Wanted:
    kind: str
    point: Search
    u: Array
    state: dict[str, Array]


def _round(problem: Problem, rounds: Sequence[Solved], wanted: _Wanted) -> Round:
    state = {"centre": wanted.point.landing, **stamp(problem, rounds, limit(problem))}
    reason = f"The curvatures of the boundary at β = {wanted.point.beta:.4g}."
    return Round(wanted.kind, reason, problem.space.values(wanted.u), state=wanted.state | state)


def _drawn_at(problem: Problem, rounds: Sequence[Solved], kind: str, point: Search) -> list[Solved]:
    drawn = still_valid(problem, rounds, kind)
    return [s for s in drawn if norm(s.round.state["centre"] - point.landing) < 1e-6]


def _by_points(
    problem: Problem, rounds: Sequence[Solved], found: Searches, point: Search
) -> Shape | _Wanted:
    """The shape by point fitting, or the solves that it still wants."""
    side, steepness = math.copysign(1, point.beta), norm(point.slope)
    # Close to the origin, points at β would be too close together to show a curvature.
    distance, axes = max(abs(point.beta), 1), curvature.tangents(point.normal)
    feet = point.landing + distance * np.vstack([axes, -axes])
    tried: list[list[tuple[float, float]]] = [[] for _ in feet]
    for solved in _drawn_at(problem, rounds, POINTS, point):
        g, state = side * found.survey.margin(solved.y) / steepness, solved.round.state
        for foot, height, value in zip(state["foot"], state["height"], g, strict=True):
            tried[foot].append((height, value))
    tolerance = _FITTED + 2 * found.survey.noise / steepness
    following = [curvature.next_height(pairs, float(tolerance)) for pairs in tried]
    heights = np.array([height for height, _ in following])
    going = np.flatnonzero([not done for _, done in following])
    if not len(going):
        return curvature.from_heights(heights, distance)
    u = feet[going] + np.outer(heights[going], side * point.normal)
    return _Wanted(POINTS, point, u, {"foot": going, "height": heights[going]})


def _shape(
    problem: Problem, rounds: Sequence[Solved], found: Searches, point: Search
) -> Shape | _Wanted:
    """By the Hessian where the solver is smooth enough, and else by point fitting."""
    dimension, noise = problem.space.dimension, found.survey.noise / norm(point.slope)
    smooth = noise < _NOISY and point.phase == Phase.CONVERGED
    if problem.options.get("curvature", HESSIAN if smooth else POINTS) == HESSIAN:
        drawn = _drawn_at(problem, rounds, HESSIAN, point)
        if not drawn:
            step = curvature.stencil_step(found.survey.noise, point.slope)
            u = point.landing + step * curvature.stencil(dimension)
            return _Wanted(HESSIAN, point, u, {"step": np.array(step)})
        g = limit(problem) - severity(problem, drawn[0].y)
        # Point fitting can step round a failed solve, which leaves a hole in the Hessian.
        if np.ptp(g) > 0:
            step = float(drawn[0].round.state["step"])
            return curvature.from_hessian(g, step, dimension, point.beta)
    return _by_points(problem, rounds, found, point)


def _describe(problem: Problem, point: Search, shape: Shape | _Wanted) -> dict[str, Any]:
    described = describe(problem.space, point)
    described |= {"sorm": math.nan, "curvatures": None, "sensitivity": None}
    if isinstance(shape, Shape):
        described["sorm"] = shape.probability(point.beta)
        described["curvatures"] = shape.curvatures.mean(axis=1)
        # With dependence, the coordinates of the Hessian are not the inputs.
        if shape.hessian is not None and shape.normal is not None and problem.space.copula is None:
            described |= sorm_indices(problem.space, shape.normal, shape.hessian, point.beta)
    return described


def _doubts(problem: Problem, found: Searches, shape: Shape) -> list[str]:
    point, warnings = found.design_points[0], []
    if math.isnan(shape.probability(point.beta)):
        warnings.append(
            "SORM is undefined here: the boundary bends towards the origin too sharply "
            f'(curvature {shape.curvatures.min():.3g}). Use method = "importance".'
        )
    if shape.open_sides:
        warnings.append(
            f"Point fitting met no boundary on {shape.open_sides} of {shape.curvatures.size} "
            "sides, and takes the region of failure to be narrow there."
        )
    if shape.hessian is not None and found.survey.noise > _SWAMPING * norm(point.slope):
        warnings.append('The solver\'s noise swamps the Hessian. Set curvature = "points".')
    if shape.hessian is not None and problem.space.copula is not None:
        warnings.append(
            "SORM's sensitivity indices need independent inputs: read the importance factors."
        )
    return warnings


def _reserve(problem: Problem) -> int:
    """The solves for the curvatures of up to four design points."""
    d = problem.space.dimension
    cost = _POINTS_COST * d if problem.options.get("curvature") == POINTS else d * d + d + 1
    for_four = min(problem.budget // 4, 4 * max(cost, _POINTS_COST * d))
    return min(max(cost, for_four), problem.budget // 2)


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """FORM's searches, then the curvatures at each design point (Breitung, 1984)."""
    if is_conditional(problem):
        return conditional_step(problem, rounds, "sorm")
    found = explore(problem, rounds, _reserve(problem))
    if isinstance(found, Step):
        return found
    points = found.design_points
    shapes = [_shape(problem, rounds, found, point) for point in points]
    wanted = next((shape for shape in shapes if isinstance(shape, _Wanted)), None)
    if wanted and len(wanted.u) <= problem.left(rounds):
        return Step(found.check(), lambda: _round(problem, rounds, wanted))
    described = [_describe(problem, *pair) for pair in zip(points, shapes, strict=True)]
    answer, check = approximation(problem, rounds, found, described, "sorm"), found.check()
    if shapes and isinstance(shapes[0], Shape):
        answer = answer.adding({}, _doubts(problem, found, shapes[0]))
        check = Check(check.passed, check.verdict, Interval(described[0]["sorm"]))
    elif shapes and answer.complete:
        first = number(described[0]["form"])
        answer = out_of_budget(answer, f"the curvatures (FORM gives {first})")
    return Step(check, answer=answer)
