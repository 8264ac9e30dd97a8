"""The `sweep` section of a result."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.sweep import Envelope, SweepAnswer, Trouble
from tailwave.methods.goal import Threshold
from tailwave.methods.pool import sobol_normals
from tailwave.methods.rounds import Problem
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.sweeps.decibels import Decibels
from tailwave.methods.sweeps.envelope import Curves, from_sample, from_surrogate
from tailwave.methods.sweeps.traces import Trace, evenly
from tailwave.methods.sweeps.trouble import trouble

_RAREST = 1e-4  # the envelope goes no further: it is found by plain sampling of the surrogate
_IN_TAIL = 80  # points of that sample beyond it fix it within 0.05 deviations of the level
_POOL, _LARGEST_POOL, _MOST_NUMBERS = 2**13, 2**18, 2**23  # the last bounds a pool's memory
_MOST_SOLVES = 500  # that a surrogate of every frequency learns from
_SOLVED_IN_TAIL = 10  # random solves beyond the envelope make a surrogate needless
_STREAM = 16


@dataclass(frozen=True)
class SolvedSweeps:
    """The points `x` (n, d) in the inputs' units. `random` (n,) marks the plain random draws, and
    `good` (n,) those that gave every sweep. `stress` is the method's, if it has one."""

    problem: Problem
    x: Array
    random: Array
    good: Array
    stress: Stress | None

    @cached_property
    def _rows(self) -> Array:
        return np.asarray(np.flatnonzero(self.good)[evenly(self.good.sum(), _MOST_SOLVES)])

    @cached_property
    def _features(self) -> Array:
        return self.problem.space.features(self.x[self._rows])

    def _pool(self, size: int) -> Array:
        """About `size` standard normal points, the same at every call."""
        dimension, rng = self.x.shape[1], self.problem.generator([], _STREAM)
        size = min(size, _LARGEST_POOL, _MOST_NUMBERS // dimension)
        return sobol_normals(max(size, _POOL), dimension, rng)

    def curves(self, trace: Trace, probability: float) -> Curves:
        """The median and the envelope, in the trace's unit."""
        mass = min(probability, 1 - probability)
        if mass * np.sum(self.random & self.good) >= _SOLVED_IN_TAIL:
            return from_sample(trace.levels[self.random], probability)
        pool = self.problem.space.features_at(self._pool(2 ** round(math.log2(_IN_TAIL / mass))))
        decibels = Decibels.of(trace := trace.rows(self._rows))
        found = from_surrogate(decibels.trace(trace), self._features, pool, probability)
        return Curves(*map(decibels.inverse, astuple(found)))

    def against(self, trace: Trace, threshold: Threshold | None) -> Trace | None:
        """In dB with its limits. A threshold that any frequency can pass alone is a flat limit."""
        trace = trace.rows(self._rows)
        if trace.limited:
            return trace
        if threshold is None or threshold.above != trace.above:
            return None
        decibels = Decibels.of(trace)
        line = np.full(len(trace.frequency), decibels.forward(threshold.level))
        upper, lower = (line, None) if trace.above else (None, line)
        return replace(decibels.trace(trace), upper=upper, lower=lower)

    def trouble(self, traces: Sequence[Trace]) -> list[list[Trouble]]:
        """The bands in trouble of each of the `traces`, as `against` gives them."""
        space, plain = self.problem.space, self._pool(2 * _POOL)
        samples = [(space.values(plain), np.ones(len(plain)))]
        if self.stress is not None and len((weighted := self.stress.weighted_sample()).y):
            rows = evenly(len(weighted.y), 8 * _POOL)
            samples.append((weighted.x[rows], weighted.weight[rows]))
        else:
            # A search for a rare failure leaves nothing but its solves.
            samples.append((self.x[self._rows], np.ones(len(self._rows))))
        return trouble(space, self._features, traces, samples) if traces else []


def _envelope(probability: float, curves: Curves) -> Envelope:
    return Envelope(
        probability=probability, estimate=curves.estimate, low=curves.low, high=curves.high
    )


def sweep_answers(
    solves: SolvedSweeps,
    traces: Sequence[Trace],
    thresholds: Sequence[Threshold | None],
    held: float,
) -> list[SweepAnswer]:
    """One for each output, whose envelope holds the share `held` of the units.

    Under a mask, an output has a trace for each side, the upper first. `thresholds` has what fails
    each trace that has no limit, if anything does.
    """
    judged = [solves.against(*pair) for pair in zip(traces, thresholds, strict=True)]
    troubles = iter(solves.trouble([trace for trace in judged if trace]))
    held, found = min(max(held, _RAREST), 1 - _RAREST), dict[str, SweepAnswer]()
    for trace, threshold, limited in zip(traces, thresholds, judged, strict=True):
        upward = trace.above if trace.limited else threshold is None or threshold.above
        curves = solves.curves(trace, facing := held if upward else round(1 - held, 15))
        envelope, bands = _envelope(facing, curves), tuple(next(troubles)) if limited else ()
        if upper := found.get(trace.name):
            both = tuple(sorted((*upper.trouble, *bands), key=lambda each: -each.share))
            found[trace.name] = replace(
                upper, lower_limit=trace.lower, lower_envelope=envelope, trouble=both
            )
        else:
            found[trace.name] = SweepAnswer(
                output=trace.name,
                frequency=trace.frequency,
                unit=trace.unit,
                median=curves.median,
                upper_limit=trace.upper,
                lower_limit=trace.lower,
                envelope=envelope,
                trouble=bands,
            )
    return list(found.values())
