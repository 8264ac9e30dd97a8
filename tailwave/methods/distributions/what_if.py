"""The answer before and after a change of the inputs' distribution."""

import math
from typing import Any

import numpy as np

from tailwave.errors import InputError
from tailwave.methods.distributions.fitted.widening import quantiles
from tailwave.methods.distributions.reweighting import Reweighting
from tailwave.methods.distributions.space import Space
from tailwave.methods.distributions.tail import tail_of
from tailwave.methods.rounds import Problem
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility import failure_interval

_STREAM = 9
_FEW_SOLVES = 50  # effective ones: with fewer, the weights' own variance is a guess


def _sections(problem: Problem, stress: Stress) -> dict[str, Any]:
    sections = problem.tail.sections(problem.tail.intervals(stress))
    if problem.susceptibility is not None and "failure" not in sections:
        sections["failure"] = failure_interval(stress, problem.susceptibility).section()
    return sections


def reweigh(problem: Problem, stress: Stress, solves: int, space: Space) -> dict[str, Any]:
    """The sections of a result under `space`, with the campaign's own as `before`."""
    change, sample = Reweighting(problem.space, space), stress.weighted_sample()
    tail = problem.rarest or tail_of(problem, sample).probability or 1 / solves
    effective = solves * change.effective_share(solves, tail, problem.generator((), _STREAM))
    if np.count_nonzero(change.ratio(sample.x)) < 2:
        raise InputError("the solves do not cover this distribution. Try a smaller change.")
    sections, warnings = _sections(problem, stress.reweighted(change.ratio)), []
    if any(math.isinf(quantile["high"] - quantile["low"]) for quantile in quantiles(sections)):
        warnings.append(
            "Too few solves reach the tail of the changed distribution to close the interval. "
            "Run a campaign with that distribution."
        )
    if effective < _FEW_SOLVES:
        warnings.append(
            f"The changed distribution keeps the worth of only {effective:.0f} of the {solves} "
            "solves. Confirm the answer by a campaign with that distribution."
        )
    before = _sections(problem, stress)
    return {**sections, "before": before, "effective_solves": effective, "warnings": warnings}
