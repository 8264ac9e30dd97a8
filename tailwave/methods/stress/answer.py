"""From an estimate of the distribution of the stress to the answer that a problem asks for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from tailwave.core.arrays import Array
from tailwave.core.interval import AS_GOOD_AS_1, Interval
from tailwave.core.numbers import number
from tailwave.methods.goal import BenchFailure, Level
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.rounds import Answer, Check, Problem, Solved, spent
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.stress.drivers import drivers, has_extremes

_CURVE_POINTS = 33


@dataclass(frozen=True)
class Asked:
    """The intervals that a problem asks for. `shortfall` is 0 where it sets no precision."""

    intervals: tuple[Interval, ...]
    shortfall: float

    @property
    def first(self) -> Interval:
        return self.intervals[0]

    def precision_check(self) -> Check:
        verdict = f"The half-width is {self.shortfall:.2f} times the precision (at most 1)."
        if not math.isfinite(self.shortfall):
            verdict = "The interval is too wide to compare with the precision."
        return Check(self.shortfall <= 1, verdict, self.first)

    def more(self, done: int, left: int, rate: float = 0.5) -> int:
        """The solves to add before the next look at the precision."""
        growth = 1.1 * min(self.shortfall, 10) ** (1 / rate) if self.shortfall > 0 else 3
        size = math.ceil(done * (min(max(growth, 1.5), 3) - 1))
        return left if left < 1.3 * size else size

    def next_look(
        self, problem: Problem, done: int, left: int, rate: float = 0.5
    ) -> tuple[Check, int, str]:
        """The verdict on the interval, the solves to add, and why."""
        if problem.precision:
            # Few looks, each well beyond the last, keep stopping early from spoiling the coverage.
            size = self.more(done, left, rate) if self.shortfall > 1 else 0
            return self.precision_check(), max(size, 0), "The precision is not reached."
        closed = math.isfinite(self.first.half_width)
        verdict = "The interval is closed." if closed else "The interval is open on one side."
        return Check(closed, verdict, self.first), max(left, 0), "The budget was raised."


def ask(problem: Problem, stress: Stress) -> Asked:
    """The intervals of the problem's goal, and how far they are from its precision."""
    intervals = problem.tail.intervals(stress)
    wanted = problem.precision
    return Asked(tuple(intervals), max(map(wanted.shortfall, intervals)) if wanted else 0.0)


def _exceedance_curve(stress: Stress, rarest: float, above: bool) -> dict[str, Any]:
    """From the median to a third of the `rarest` probability."""
    sample = stress.weighted_sample()
    wanted = expit(np.linspace(0, logit(min(rarest / 3, 0.01)), _CURVE_POINTS))
    levels = np.unique(weighted_quantile(sample.y, sample.weight, wanted, above))
    band = [stress.exceedance(level, above) for level in levels]
    return {
        "above": above,
        "level": levels,
        "probability": [point.estimate for point in band],
        "low": [point.low for point in band],
        "high": [point.high for point in band],
    }


def _tail(problem: Problem, stress: Stress, asked: Asked) -> dict[str, Any]:
    """The exceedance curve and the inputs that drive the tail."""
    sample, above = stress.weighted_sample(), problem.above
    rarest = problem.rarest or asked.first.estimate
    if not len(sample.y):
        return {}
    if problem.probabilities or problem.threshold is not None:
        level = asked.first.estimate if problem.threshold is None else problem.threshold
        inside = Level(level, above).beyond(sample.y)
    else:
        assert problem.susceptibility is not None
        inside = problem.susceptibility.pessimistic(sample.y)
    ranked = []
    if has_extremes(sample.weight, inside):
        ranked = drivers(problem.space, sample.x, sample.weight * inside, sample.tail_size)
    return {
        "exceedance": _exceedance_curve(stress, rarest if rarest > 1e-12 else 1e-3, above),
        "drivers": ranked,
    }


def all_alike(value: float) -> str:
    return (
        f"Every solve gave {value:.6g}. Check that the solver uses the inputs, and that [output] "
        "picks the right result."
    )


def upper_claim(high: float) -> str:
    """What an upper bound on a failure probability lets one say; nothing, if it is as good as 1."""
    return f"claim only that it is at most {number(high)}" if high < AS_GOOD_AS_1 else ""


def _cautions(problem: Problem, stress: Stress, asked: Asked, failed: bool) -> list[str]:
    y = stress.weighted_sample().y
    constant = len(y) > 1 and y.min() == y.max()
    cure = "too few solves reach that far into the tail" + ". Raise the budget" * (not constant)
    if failed:
        cure = "failed solves could have given any value. Repair and rerun them"
    warnings = [
        f"The {100 * p:.6g}% quantile has no {side} bound: {cure}."
        for p, interval in zip(problem.probabilities, asked.intervals, strict=False)
        for side, bound in (("lower", interval.low), ("upper", interval.high))
        if math.isinf(bound)
    ]
    if problem.threshold is not None and asked.first.low == 0:
        start = "Too few solves passed the threshold to bound the failure probability from below"
        claim = upper_claim(asked.first.high)
        warnings.append(f"{start}: {claim}." if claim else f"{start}.")
    if constant:
        warnings.append(all_alike(y[0]))
    return warnings


def unreached(needed: int | None) -> str:
    more = f" About {needed} more solves are needed: raise the budget." if needed else ""
    return f"The budget was spent before the precision was reached.{more}"


def conclude(
    problem: Problem, stress: Stress, asked: Asked, solves: int, failed: bool, rate: float = 0.5
) -> Answer:
    """The half-width is taken to shrink as `solves` to the power −`rate`."""
    sections, warnings = _tail(problem, stress, asked), _cautions(problem, stress, asked, failed)
    # Against a susceptibility, the fusion gives the section. Its width may be the bench's, which no
    # solve narrows.
    by_solves = not isinstance(problem.goal, BenchFailure)
    if by_solves:
        sections |= problem.tail.sections(asked.intervals)
    complete = asked.shortfall <= 1
    if not complete:
        known = asked.shortfall < 1e6 and by_solves
        needed = math.ceil(solves * (asked.shortfall ** (1 / rate) - 1)) if known else None
        sections["solves_needed"] = needed
        warnings.append(unreached(needed))
    return Answer(sections, tuple(warnings), stress, complete)


def failure_answer(problem: Problem, rounds: Sequence[Solved], stress: Stress, y: Array) -> Answer:
    """That of a sampling method, whose `stress` rests on the solves `y`."""
    failed = int(np.isnan(y).sum())
    answer = conclude(problem, stress, ask(problem, stress), spent(rounds), bool(failed))
    warning = (
        f"The upper bound counts {failed} solves that gave no output as failures of the equipment. "
        "Repair and rerun them to narrow it."
    )
    return answer.adding({}, [warning] if failed else [])


def out_of_budget(answer: Answer, before: str) -> Answer:
    """`answer` as incomplete: the budget ended `before` something."""
    warning = f"The budget was spent before {before}: raise it to go on from here."
    return replace(answer, warnings=(warning, *answer.warnings), complete=False)
