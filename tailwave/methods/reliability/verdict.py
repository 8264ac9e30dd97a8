"""What the sampling methods say besides their estimate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Answer, Problem, Solved, spent
from tailwave.methods.stress.answer import ask, conclude
from tailwave.methods.stress.distribution import Stress


def failure_answer(problem: Problem, rounds: Sequence[Solved], stress: Stress, y: Array) -> Answer:
    """`y` are the solves that `stress` rests on."""
    lost = int(np.isnan(y).sum())
    answer = conclude(problem, stress, ask(problem, stress), spent(rounds), bool(lost))
    if not lost:
        return answer
    warning = (
        f"The upper bound counts {lost} solves that gave no output as failures of the equipment. "
        "Repair and rerun them to narrow it."
    )
    return replace(answer, warnings=(*answer.warnings, warning))


def out_of_budget(answer: Answer, before: str) -> Answer:
    """`answer` as incomplete: the budget ended `before` something."""
    warning = f"The budget was spent before {before}: raise it to go on from here."
    return replace(answer, warnings=(warning, *answer.warnings), complete=False)
