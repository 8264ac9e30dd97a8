"""What the searches know before they start: the scale of G, its noise, and where to start from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from tailwave.core.arrays import Array
from tailwave.methods.mixture import wide
from tailwave.methods.reliability.aim import UNAIMED, limit, severity, stamp
from tailwave.methods.rounds import Problem, Round, Solved

PROBE = "probe"
_LINE = 0.02 * np.arange(7)  # so short that a cubic follows any smooth G, and three points over
_MOST_STARTS = 10  # the survey has too few draws to tell more directions apart
_KNEE = 0.01  # of the limit: below it the margin is linear, and above it logarithmic
_PAST = 1.2  # times the way to the boundary: a point further past it promises no more
_SAME_WAY = 0.7  # the cosine, about 45°, above which two starts would meet
_MEDIAN_DEVIATION = 0.675  # the median of |z| for a standard normal z


def probe_points(dimension: int, rng: np.random.Generator) -> Array:
    """(8, d): the origin, then a short line off it, since symmetry often puts a kink there."""
    ends = rng.standard_normal((2, dimension))
    start, direction = ends / norm(ends, axis=1)[:, None]
    return np.vstack([0 * start, start + np.outer(_LINE, direction)])


def probe_round(problem: Problem, rounds: Sequence[Solved]) -> Round:
    """The round of the `probe_points`."""
    u = probe_points(problem.space.dimension, problem.generator(rounds))
    reason = "The median point, and points close together that show the solver's noise."
    state = {"u": u, **stamp(problem, rounds, UNAIMED)}
    return Round(PROBE, reason, problem.space.values(u), state=state)


@dataclass(frozen=True)
class Survey:
    """`margin` gives G from outputs. `steepness` is a usual length of its gradient."""

    margin: Callable[[Array], Array]
    at_origin: float
    noise: float
    steepness: float
    starts: list[tuple[Array, float]]


def _margin(problem: Problem, seen: Array) -> Callable[[Array], Array]:
    """An amplitude is a product of factors, so its logarithm is the straighter. arsinh is that
    logarithm, and stays defined should an output reach 0."""
    goal = limit(problem)
    if not np.all(seen[~np.isnan(seen)] * goal > 0) or goal == 0:
        return lambda y: goal - severity(problem, y)
    knee = _KNEE * abs(goal)
    return lambda y: np.arcsinh(goal / knee) - np.arcsinh(severity(problem, y) / knee)


def _noise(line: Array, others: Array) -> float:
    """What a cubic leaves unexplained (after Moré and Wild, 2011)."""
    t, line = _LINE[~np.isnan(line)], line[~np.isnan(line)]
    if len(line) < 5:
        return 0.0
    if np.ptp(line) == 0:
        # Rounded so coarsely that the line saw no change.
        gaps = np.abs(others - line[0])
        return float(gaps[gaps > 0].min() / math.sqrt(12)) if gaps.any() else 0.0
    residual = line - np.polynomial.Polynomial.fit(t, line, 3)(t)
    return float(norm(residual) / math.sqrt(len(line) - 4))


def _starts(u: Array, g: Array, at_origin: float) -> list[tuple[Array, float]]:
    """The points whose rays seem to meet the boundary soonest, each in a direction of its own."""
    progress, radius = (at_origin - g) * math.copysign(1, at_origin), norm(u, axis=1)
    # A point far past the boundary shows no more than that it lies somewhere before.
    promise = np.minimum(progress, _PAST * abs(at_origin)) / radius
    rays, chosen = u / radius[:, None], list[int]()
    for i in np.argsort(-promise, kind="stable")[: np.sum(promise > 0)]:
        if len(chosen) < _MOST_STARTS - 1 and np.all(rays[chosen] @ rays[i] < _SAME_WAY):
            chosen.append(int(i))
    return [(u[i], float(g[i])) for i in chosen]


def survey(problem: Problem, u: Array, scouted: Array, probe: Array) -> Survey:
    """From the outputs `scouted` (n,) of wide draws `u` (n, d), and those of the `probe_points`."""
    margin = _margin(problem, severity(problem, np.concatenate([scouted, probe])))
    good, dimension = ~np.isnan(scouted), u.shape[1]
    u, g, probed = u[good], margin(scouted[good]), margin(probe)
    origin = [] if np.isnan(probed[0]) else [(np.zeros(dimension), float(probed[0]))]
    if not len(g):
        return Survey(margin, float(probed[0]), 0.0, 1.0, origin)
    at_origin = origin[0][1] if origin else float(np.median(g))
    steepness = float(np.median(np.abs(g - at_origin))) / (
        _MEDIAN_DEVIATION * wide(dimension).widths[0, 0]
    )
    starts = _starts(u, g, at_origin)
    noise = _noise(probed[1:], g)
    return Survey(margin, at_origin, noise, steepness or 1.0, starts[:1] + origin + starts[1:])
