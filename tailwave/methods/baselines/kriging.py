"""The distribution of a kriging fitted to one hypercube. No solve checks it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Z95, Interval
from tailwave.methods.goal import Level
from tailwave.methods.hypercube import hypercube_round
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.rounds import Problem, Solved, Step, own, spent, stacked, training
from tailwave.methods.stress.answer import ask, conclude
from tailwave.methods.stress.bounds import none_seen
from tailwave.methods.stress.diagnostics import tail_agreement
from tailwave.methods.stress.distribution import Curves, Mean, WeightedSample
from tailwave.methods.surrogates.kriging.ordinary import fit
from tailwave.methods.surrogates.kriging.survey import survey

_FIRST_LOOK = 100  # solves before a precision is first looked at
_MOST_TRAINING = 3000  # a fit's time grows as the cube of this
_KEPT = 4096  # points of the pool that stand for it, each with a costly standard error
_CAUTION = (
    "This interval holds only if the kriging surrogate does: no solve has checked it. "
    'For one that can be signed, use method = "adaptive".'
)


@dataclass(frozen=True)
class Predicted:
    """Bounds move every prediction by 1.96 deviations, and allow for the finite pool.

    They also allow for any value in the share of the solves that `failed`.
    """

    points: WeightedSample
    std: Array
    pool: float
    failed: float

    def weighted_sample(self) -> WeightedSample:
        return self.points

    def _shifted(self, side: int) -> Array:
        """The predictions (n,), moved down (−1) or up (1) by 1.96 standard errors."""
        return self.points.y + side * Z95 * self.std

    def _slack(self, p: float) -> float:
        """The pool's own sampling error in a probability `p`."""
        return Z95 * math.sqrt(abs(p * (1 - p)) / self.pool)

    def quantile(self, probability: float) -> Interval:
        weight, slack = self.points.weight, self._slack(probability)
        least = (probability - self.failed) / (1 - self.failed)
        most = probability / (1 - self.failed)
        estimate, low, high = (
            float(weighted_quantile(self._shifted(side), weight, share + side * slack))
            for side, share in ((0, probability), (-1, least), (1, most))
        )
        return Interval(estimate, low if least > 0 else -math.inf, high if most < 1 else math.inf)

    def exceedance(self, level: float, above: bool = True) -> Interval:
        limit, weight = Level(level, above), self.points.weight
        p, low, high = (
            float(np.average(limit.beyond(self._shifted(s * limit.sign)), weights=weight))
            for s in (0, -1, 1)
        )
        unseen = none_seen(1 / self.pool)
        low = min(max(low - self._slack(low), 0), 1 - unseen)
        high = max(min(high + self._slack(high), 1), unseen)
        return Interval(p, low * (1 - self.failed), high + self.failed * (1 - high))

    def mean(self, curves: Curves) -> Mean:
        value, low, high = (curves(self._shifted(s)) @ self.points.weight for s in (0, -1, 1))
        variance = ((high - low) / (2 * Z95)) ** 2 + value / self.pool
        least = value * (1 - self.failed)
        return Mean(value, variance, least, least + self.failed)

    def reweighted(self, ratio: Callable[[Array], Array]) -> "Predicted":
        weight = self.points.weight * ratio(self.points.x)
        weight /= weight.sum()
        return replace(self, points=replace(self.points, weight=weight), pool=1 / (weight @ weight))


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """One Latin hypercube, grown to the precision or the budget, and what its kriging predicts."""
    done, left = spent(rounds), problem.left(rounds)
    if not done:
        size = min(left, _FIRST_LOOK) if problem.precision else left
        return Step(None, lambda: hypercube_round(problem, rounds, size, "A Latin hypercube."))
    x, y = (table[:_MOST_TRAINING] for table in training(problem, rounds))
    kriging = fit(x, y)
    view = survey(problem, kriging, _KEPT)
    std = kriging.predict_with_std(problem.space.features_at(view.u))[1]
    failed = float(np.isnan(stacked(own(rounds))[1]).mean())
    sample = WeightedSample(problem.space.values(view.u), view.y, view.weight)
    stress = Predicted(sample, std, view.pool, failed)
    asked = ask(problem, stress)
    check, size, reason = asked.next_look(problem, done, left)
    if size:
        return Step(check, lambda: hypercube_round(problem, rounds, done + size, reason))
    answer = conclude(problem, stress, asked, done, failed > 0)
    agreement = tail_agreement(view.levels[0], kriging.leave_one_out()[0], y, np.ones(len(y)))
    return Step(check, answer=answer.adding({"surrogate": agreement}, [_CAUTION]))
