"""The bench as it may stand after more units (a preposterior analysis: Raiffa and Schlaifer, 1961).

Each future draws a distribution from the posterior and units from it, and steps them up the ladder.
A fit takes too long to make of thousands. An interval's width rises or falls with the bench's
spread, mean and skew, so only the few futures that are nearest the median in those are fitted.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.belief import Known
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.planning.ladder import Ladder, ladder_for, reach_of, step_for
from tailwave.methods.susceptibility.posterior import Posterior
from tailwave.methods.susceptibility.susceptibility import BenchEvidence, Susceptibility
from tailwave.methods.susceptibility.swept.profile import ThresholdBounds, fit_profile
from tailwave.methods.susceptibility.swept.skew import unscore

_FITTED = 5
_GIVEN_FUTURES = 2048  # of a distribution that was given: as many as a posterior has curves
_FOR_THE_LADDER = 8  # units of each future
_WEIGHTS = np.array([3.0, 1.0, 1.5])  # of the spread, the mean and the skew in a future's oddness
_TINY = 1e-300


def logs(levels: Array) -> Array:
    """A level of 0 or less is an open bound."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.maximum(levels, 0)))


def _linear(low: Array, high: Array) -> tuple[Array, Array]:
    return np.where(np.isinf(low), -np.inf, np.exp(low)), np.exp(high)


@dataclass(frozen=True)
class Futures:
    """Of a `susceptibility` that has a curve. One that is a given distribution has no units so far.

    It has k frequencies if it meets sweeps, and else k = 1. `step` is in dB, or None for the best.
    `shares` (k,) are those of the failures.
    """

    susceptibility: Susceptibility
    step: float | None = None
    shares: Array | None = None

    def thresholds(self, units: int) -> Array:
        """The log thresholds (futures, units, k). A larger bench starts with a smaller one's."""
        belief, shapes = self.susceptibility.belief, self.susceptibility.shapes
        rng = np.random.default_rng(0)
        if shapes is not None:
            profile = shapes.profile
            z = rng.standard_normal((units, *profile.mean.shape)).transpose(1, 0, 2)
            z = z @ np.linalg.cholesky(profile.covariance).transpose(0, 2, 1)
            d = unscore(profile.mean[:, None] + z, profile.skew)
            return np.asarray(profile.centre + profile.spread * d)
        if isinstance(belief, Posterior):
            levels = belief.each_level(ndtr(rng.standard_normal((units, belief.curves)).T))
        else:
            assert isinstance(belief, Known)
            z = rng.standard_normal(units * _GIVEN_FUTURES)
            levels = belief.linear(belief.marginal.value(z)).reshape(units, -1).T
        return np.asarray(np.log(np.maximum(levels, _TINY))[..., None])

    @cached_property
    def _so_far(self) -> ThresholdBounds:
        shapes, evidence = self.susceptibility.shapes, self.susceptibility.evidence
        if shapes is not None:
            return shapes.profile.bench
        if evidence is None:
            return ThresholdBounds(np.ones(1), *np.empty((2, 0, 1)))
        bench = evidence.bench
        ends = (
            np.repeat(logs(end), bench.count.astype(int)) for end in (bench.passed, bench.failed)
        )
        return ThresholdBounds(np.ones(1), *(end[:, None] for end in ends))

    @cached_property
    def sample(self) -> Array:
        """The log thresholds (n, k) of the next unit, over all futures."""
        return self.thresholds(_FOR_THE_LADDER).reshape(-1, len(self._so_far.hertz))

    @cached_property
    def ladders(self) -> list[Ladder]:
        """One for each frequency."""
        scale, bench = self.susceptibility.scale, self._so_far
        step = self.step or step_for(self.sample, scale)
        return [
            ladder_for(sample, step, scale, reach_of(low, high))
            for sample, low, high in zip(self.sample.T, bench.low.T, bench.high.T, strict=True)
        ]

    def _typical(self, drawn: Array) -> Array:
        """Those of the `drawn` futures (futures, units, k) that are fitted."""
        ends = np.array([each.levels[[0, -1]] for each in self.ladders]).T
        steps = np.ptp(ends, axis=0) / [len(each.levels) for each in self.ladders]
        whole = np.clip(drawn, ends[0] - steps, ends[1] + steps)
        if len(self._so_far.low):
            earlier = self._so_far.middles()
            whole = np.hstack([np.broadcast_to(earlier, (len(drawn), *earlier.shape)), whole])
        mean, spread = whole.mean(axis=1), whole.std(axis=1) + 1e-12
        skew = (((whole - mean[:, None]) / spread[:, None]) ** 3).mean(axis=1)
        shares = np.ones(1) if self.shares is None else self.shares
        traits = np.array([np.log(spread), mean, skew]) @ shares
        ranks = traits.argsort(axis=1).argsort(axis=1) / len(drawn)
        return np.asarray(drawn[np.argsort(_WEIGHTS**2 @ (ranks - 0.5) ** 2)[:_FITTED]])

    def tested(self, thresholds: Array) -> Susceptibility:
        """After units of these log `thresholds` (units, k) have climbed the ladders."""
        old, bench = self.susceptibility, self._so_far
        seen = [each.seen(column) for each, column in zip(self.ladders, thresholds.T, strict=True)]
        low, high = np.array(seen).transpose(1, 2, 0)
        bench = ThresholdBounds(
            bench.hertz, np.vstack([bench.low, low]), np.vstack([bench.high, high])
        )
        weakest = Bench.of(*_linear(bench.low.min(axis=1), bench.high.min(axis=1)))
        evidence = replace(old.evidence, bench=weakest) if old.evidence else BenchEvidence(weakest)
        if old.shapes is None:
            return replace(old, belief=evidence.belief, evidence=evidence)
        profile = fit_profile(bench, evidence.family, evidence.prior.spread)
        new = replace(old, evidence=evidence, profile=profile)
        return new.meeting(replace(old.shapes, profile=profile))

    def after(self, units: int) -> list[Susceptibility]:
        """A few typical outcomes of testing so many more `units`."""
        return [self.tested(future) for future in self._typical(self.thresholds(units))]
