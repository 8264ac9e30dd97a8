"""The first-order reliability method: a flat boundary through the nearest design point."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.numbers import number, percentage
from tailwave.core.records.tail import Driver
from tailwave.methods.design_points.conditional import conditional_step
from tailwave.methods.design_points.nodes import is_conditional
from tailwave.methods.design_points.search import Phase, Search
from tailwave.methods.design_points.searches import Searches, explore
from tailwave.methods.distributions.space import Space
from tailwave.methods.pool import sobol_normals
from tailwave.methods.reliability.aim import limit, severities, severity
from tailwave.methods.reliability.sampling import best_so_far
from tailwave.methods.rounds import Answer, Problem, Solved, Step
from tailwave.methods.stress.answer import all_alike, ask, out_of_budget, upper_claim
from tailwave.methods.stress.drivers import MOSTLY, drivers

_INSTEAD = 'method = "adaptive" or "nais"'
_SWAMPED = 0.1  # of the gradient: more noise turns the normal by over 5°
_DRAWS = 2048  # beyond each flat boundary, for the drivers: 200 to a bin
_ENOUGH_STARTS = 4  # with fewer tried, a warning says so
_STEP = 1e-4  # of the central differences of the copula, which is smooth and exact


def by_name(space: Space, shares: Array) -> dict[str, float]:
    """Each input's part of `shares` (columns,): a random field has that of all its modes."""
    return {name: float(shares[own].sum()) for name, own in space.inputs.items()}


def _importance(space: Space, point: Search) -> Array:
    """The squares of γ = J⁻ᵀα, J being ∂z/∂u: they do not depend on the order of the inputs."""
    gamma = point.normal
    if space.copula is not None:
        steps, couple = _STEP * np.eye(space.dimension), space.copula.couple
        gamma = np.linalg.lstsq(couple(point.u + steps) - couple(point.u - steps), gamma)[0]
    return np.asarray(gamma**2 / (gamma @ gamma))


def describe(space: Space, point: Search) -> dict[str, Any]:
    """The keys of a `DesignPoint`, for the end of this search."""
    values = space.by_input(space.values(point.landing[None]))
    return {
        "beta": point.beta,
        "converged": bool(point.phase == Phase.CONVERGED),
        "form": float(ndtr(-point.beta)),
        "point": {name: column[0].tolist() for name, column in values.items()},
        "importance": by_name(space, _importance(space, point)),
    }


def _drivers(problem: Problem, points: Sequence[Search]) -> list[Driver]:
    """From draws beyond the flat boundaries. There are none where nearly all cases fail."""
    if ndtr(-points[0].beta) > MOSTLY:
        return []
    u = sobol_normals(_DRAWS, problem.space.dimension, problem.generator([], 2))
    samples, weights = [], []
    for point in points:
        along, probability = u @ point.normal, ndtr(-point.beta)
        samples.append(u + np.outer(-ndtri(ndtr(along) * probability) - along, point.normal))
        weights.append(np.full(len(u), probability))
    x = problem.space.values(np.concatenate(samples))
    return drivers(problem.space, x, np.concatenate(weights))


def _doubts(problem: Problem, found: Searches, probabilities: Sequence[float]) -> list[str]:
    nearest, warnings = found.design_points[0], []
    if nearest.phase == Phase.STALLED:
        warnings.append(
            "The search did not converge: it stopped on the boundary, at a kink or in noise, and "
            f"a nearer failure may exist. Use {_INSTEAD}."
        )
    if len(probabilities) > 1:
        betas = ", ".join(f"{point.beta:.3f}" for point in found.design_points)
        total = np.nansum(probabilities) if nearest.beta > 0 else math.nan
        warnings.append(
            f"There are several design points (β = {betas}), and the estimate counts the nearest "
            "alone."
            + (f" Together they give about {number(min(total, 1), digits=2)}." if total > 0 else "")
        )
    if (error := found.differences.slope_error(nearest.slope)) > _SWAMPED:
        warnings.append(
            f"The solver's noise swamps the finite differences: it is {percentage(error)} of the "
            f"gradient. Tighten the solver's tolerances or print more digits, or use {_INSTEAD}."
        )
    if len(found.all) < min(len(found.survey.starts), _ENOUGH_STARTS):
        warnings.append(
            f"The budget allowed {len(found.all)} of {len(found.survey.starts)} starts, so a "
            "nearer design point may have been missed. Raise it to try the others."
        )
    if problem.precision:
        warnings.append("An approximation has no interval, so precision is not used.")
    return warnings


def _nothing_found(problem: Problem, rounds: Sequence[Solved]) -> Answer:
    """With no design point, the first random draws still bound the probability on one side."""
    drawn, values = ask(problem, best_so_far(problem, rounds)).first, severities(problem, rounds)
    values = values[~np.isnan(values)]
    hit = values >= limit(problem)
    start = "The search did not converge on any point of the failure boundary"
    if len(hit) and hit.all():
        bound = Interval(math.nan, low=drawn.low)
        warning = (
            f"All {len(hit)} solves passed the limit, so the search found no failure "
            "boundary. Check the threshold, its unit and `fails`. If they are right, "
            'method = "monte-carlo" tells how near certain the failure is.'
        )
    else:
        bound, claim = Interval(math.nan, high=drawn.high), upper_claim(drawn.high)
        cure = f"From the first random draws, {claim}, or use" if claim else "Use"
        seen = "" if hit.any() else ", and no solve reached the limit"
        warning = f"{start}{seen}. {cure} {_INSTEAD}."
    alike = [all_alike(severity(problem, values)[0])] if len(hit) > 1 and not np.ptp(values) else []
    failure = {**bound.section(), "beta": math.nan}
    return Answer({"failure": failure, "design_points": [], "drivers": []}, (warning, *alike))


def approximation(
    problem: Problem,
    rounds: Sequence[Solved],
    found: Searches,
    described: Sequence[dict[str, Any]],
    name: str,
) -> Answer:
    """`name` is the key of the probability in each of the `described` design points."""
    answer = _nothing_found(problem, rounds)
    if described:
        failure = {**Interval(described[0][name]).section(), "beta": described[0]["beta"]}
        caveat = (
            f"{name.upper()} is an approximation: it has no interval, and can be wrong tenfold "
            'where the boundary is far from its shape. To sign a figure, use method = "importance".'
        )
        ranked = _drivers(problem, found.design_points)
        sections = {"failure": failure, "design_points": described, "drivers": ranked}
        doubts = _doubts(problem, found, [point[name] for point in described])
        answer = Answer(sections, (caveat, *doubts))
    if found.active or (found.survey.starts and not found.all):
        return out_of_budget(answer, "every search had converged")
    return answer


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Searches for the design points. Pf is Φ(−β) at the nearest (Hasofer and Lind, 1974)."""
    if is_conditional(problem):
        return conditional_step(problem, rounds, "form")
    found = explore(problem, rounds)
    if isinstance(found, Step):
        return found
    described = [describe(problem.space, point) for point in found.design_points]
    return Step(found.check(), answer=approximation(problem, rounds, found, described, "form"))
