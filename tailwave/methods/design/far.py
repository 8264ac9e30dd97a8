"""The trial of a design so far from failure that no solve can reach the threshold.

Solves that never fail bound a probability only to about 4 over their number. But no more units
pass the threshold than pass a stricter level, and that the solves can reach and test.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from tailwave.core.interval import Interval
from tailwave.methods.adaptive import evidence
from tailwave.methods.adaptive.difference_estimator import DifferenceEstimator
from tailwave.methods.goal import Level
from tailwave.methods.rounds import Answer, Problem, Solved
from tailwave.methods.stress.answer import ask
from tailwave.methods.surrogates.protocol import Surrogate


@dataclass(frozen=True)
class _TestedAt(DifferenceEstimator):
    """Beyond the `stricter` level, the upper bound stays what it is there."""

    stricter: Level

    def exceedance(self, level: float, above: bool = True) -> Interval:
        found, tested = super().exceedance(level, above), self.stricter
        if above != tested.above or tested.sign * (level - tested.value) <= 0:
            return found
        high = super().exceedance(tested.value, above).high
        return Interval(min(found.estimate, high), min(found.low, high), high)


def answer_by(
    stricter: Problem, problem: Problem, rounds: Sequence[Solved], surrogate: Surrogate
) -> Answer:
    """That of `problem`, from `rounds` that end with a random one for the `stricter` problem."""
    assert stricter.threshold is not None
    found = evidence.weigh(stricter, rounds, surrogate)[0]
    parts = {part.name: getattr(found, part.name) for part in fields(found)}
    stress = _TestedAt(**parts, stricter=Level(stricter.threshold, stricter.above))
    return evidence.answer(problem, rounds, stress, ask(problem, stress))
