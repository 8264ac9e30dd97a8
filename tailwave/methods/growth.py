"""The loop of the methods whose sample simply grows, to the precision or to the budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tailwave.core.interval import Interval
from tailwave.methods.rounds import Answer, Check, Problem, Round, Solved, Step, own, spent
from tailwave.methods.stress.answer import Asked, unreached

_FIRST_LOOK = 200
FEWEST = 5
"""Finished draws that an interval needs."""


@dataclass(frozen=True)
class Finding:
    """The answer so far, with the intervals that the precision applies to."""

    answer: Answer
    intervals: Sequence[Interval]


def _failed_solves(rounds: Sequence[Solved]) -> tuple[str, ...]:
    failed = np.concatenate([np.isnan(solved.y) for solved in own(rounds)])
    warning = (
        f"{failed.sum()} of {len(failed)} solves gave no output. The intervals hold only if those "
        "are like the others: repair and rerun them."
    )
    return (warning,) if failed.any() else ()


def grow_sample(
    problem: Problem,
    rounds: Sequence[Solved],
    draw: Callable[[Problem, Sequence[Solved], int, str], Round],
    analyse: Callable[[Problem, Sequence[Solved]], Finding],
    block: int = 1,
) -> Step:
    """`draw` is given a number of solves, a multiple of `block`, and the reason for them."""
    done, left = spent(rounds), problem.left(rounds) // block * block
    more = partial(draw, problem, rounds)
    if not done:
        size = min(left, max(_FIRST_LOOK // block, 64) * block) if problem.precision else left
        return Step(None, lambda: more(size, "Random draws from the distribution of the inputs."))
    if left > 0 and not problem.precision:
        check = Check(False, "The budget allows more solves.")
        return Step(check, lambda: more(left, "The budget was raised."))
    finding = analyse(problem, rounds)
    answer = finding.answer.adding({}, _failed_solves(rounds))
    if not problem.precision:
        return Step(Check(True, "The sample is complete.", finding.intervals[0]), answer=answer)
    shortfalls = [problem.precision.shortfall(interval) for interval in finding.intervals]
    asked = Asked(tuple(finding.intervals), float(np.nan_to_num(shortfalls, nan=np.inf).max()))
    check = asked.precision_check()
    if check.passed:
        return Step(check, answer=answer)
    if left > 0:
        size = math.ceil(asked.more(done, left) / block) * block
        return Step(check, lambda: more(size, "The precision is not reached."))
    needed = math.ceil(done * (asked.shortfall**2 - 1)) if asked.shortfall < 1e3 else None
    answer = answer.adding({"solves_needed": needed}, [unreached(needed)])
    return Step(check, answer=replace(answer, complete=False))
