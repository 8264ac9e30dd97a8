"""The `sweep` section of a result, and the share of units that fail a limit."""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.goal import Threshold
from tailwave.methods.pool import sobol_normals
from tailwave.methods.results.estimates import Quantile
from tailwave.methods.results.sweep import Envelope, SweepAnswer, Trouble
from tailwave.methods.rounds import Problem
from tailwave.methods.stress.law import Stress
from tailwave.methods.sweeps.decibels import Decibels
from tailwave.methods.sweeps.envelope import IN_TAIL, RAREST, Curves, from_sample, from_surrogate
from tailwave.methods.sweeps.traces import Trace, evenly
from tailwave.methods.sweeps.trouble import trouble

USUAL = 0.99
"""The share of units that the envelope and the margin hold, where no quantile is asked."""
_MOST_SOLVES = 500  # that a surrogate of every frequency learns from
_SOLVED_IN_TAIL = 10  # random solves beyond the envelope make a surrogate needless
_POOL, _LARGEST_POOL, _MOST_NUMBERS = 2**13, 2**18, 2**23  # the last bounds a pool's memory
_STREAM = 16


class _Solves:
    """The points `x` (n, d), which of them are `random` draws, and their `traces`."""

    def __init__(self, problem: Problem, x: Array, random: Array, traces: Sequence[Trace]) -> None:
        self.problem, self.random = problem, random
        good = np.flatnonzero(~np.any([np.isnan(t.levels).any(axis=1) for t in traces], axis=0))
        self.rows = good[evenly(len(good), _MOST_SOLVES)]
        self.x, self.features = x[self.rows], problem.space.features(x[self.rows])

    def pool(self, size: int) -> Array:
        """Standard normal points, the same at every call."""
        rng = self.problem.generator([], _STREAM)
        return sobol_normals(size, self.problem.space.dimension, rng)

    def curves(self, trace: Trace, probability: float) -> Curves:
        mass = min(probability, 1 - probability)
        if mass * np.sum(self.random & ~np.isnan(trace.levels[:, 0])) >= _SOLVED_IN_TAIL:
            return from_sample(trace.levels[self.random], probability)
        size = max(_POOL, min(2 ** round(math.log2(IN_TAIL / mass)), _LARGEST_POOL))
        size = min(size, max(_POOL, _MOST_NUMBERS // self.x.shape[1]))
        pool, trace = self.problem.space.features_at(self.pool(size)), trace.rows(self.rows)
        decibels = Decibels.of(trace)
        found = from_surrogate(decibels.trace(trace), self.features, pool, probability)
        return Curves(*map(decibels.inverse, astuple(found)))

    def trouble(self, traces: Sequence[Trace], stress: Stress | None) -> list[list[Trouble]]:
        space, size = self.problem.space, 2 * _POOL
        samples = [(space.values(self.pool(size)), np.ones(size))]
        if stress is not None and len((cloud := stress.cloud()).y):
            rows = evenly(len(cloud.y), 4 * size)
            samples.append((cloud.x[rows], cloud.weight[rows]))
        elif not self.random.any():
            # A search for a rare failure leaves nothing but its solves.
            samples.append((self.x, np.ones(len(self.x))))
        return trouble(space, self.features, [t.rows(self.rows) for t in traces], samples)


def _envelope(probability: float, curves: Curves) -> Envelope:
    return Envelope(
        probability=probability, estimate=curves.estimate, low=curves.low, high=curves.high
    )


def _against(trace: Trace, threshold: Threshold | None) -> Trace | None:
    """In dB with its limits. A threshold that any frequency can pass alone is a flat limit."""
    if trace.limited:
        return trace
    if threshold is None or threshold.above != trace.above:
        return None
    decibels = Decibels.of(trace.rows(~np.isnan(trace.levels).any(axis=1)))
    line = np.full(len(trace.frequency), decibels.forward(threshold.level))
    upper, lower = (line, None) if trace.above else (None, line)
    return replace(decibels.trace(trace), upper=upper, lower=lower)


def _margin(stress: Stress, probability: float) -> Quantile:
    excess = stress.quantile(probability).section()
    flipped = {"estimate": -excess["estimate"], "low": -excess["high"], "high": -excess["low"]}
    return Quantile(probability=probability, **excess | flipped)


def sections(
    problem: Problem,
    x: Array,
    random: Array,
    traces: Sequence[Trace],
    thresholds: Sequence[Threshold | None],
    stress: Stress | None,
) -> dict[str, Any]:
    """`sweep`, and `sweeps` where several outputs are judged.

    `x` (n, d) has the solves in the inputs' units, and `random` (n,) marks the plain random draws.
    `thresholds` has what fails each trace that has no limit, if anything does.
    """
    solves, asked = _Solves(problem, x, random, traces), (*problem.probabilities, USUAL)[0]
    judged = [_against(*pair) for pair in zip(traces, thresholds, strict=True)]
    troubles = iter(solves.trouble([t for t in judged if t], stress) if any(judged) else [])
    margin = _margin(stress, asked) if stress is not None and traces[0].limited else None
    held, found = min(max(asked, RAREST), 1 - RAREST), []
    for trace, threshold, limited in zip(traces, thresholds, judged, strict=True):
        upward = [sign > 0 for sign, _ in trace.sides]
        if not trace.limited:
            upward = [threshold is None or threshold.above]
        facing = [held if up else round(1 - held, 15) for up in upward]
        curves = [solves.curves(trace, probability) for probability in facing]
        first, *second = map(_envelope, facing, curves)
        found.append(
            SweepAnswer(
                output=trace.name,
                frequency=trace.frequency,
                unit=trace.unit,
                median=curves[0].median,
                upper_limit=trace.upper,
                lower_limit=trace.lower,
                envelope=first,
                lower_envelope=second[0] if second else None,
                trouble=tuple(next(troubles)) if limited else (),
                margin=margin,
            )
        )
    return {"sweep": found[0]} | ({"sweeps": found} if len(found) > 1 else {})
