"""What a round was aimed at, so that it serves a changed setup only where that is valid.

Severity is the output, negated where failure lies below the threshold: a failure is a severity at
or above the limit.
"""

import math
from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved, own

UNAIMED = -math.inf
_FAILED = "lost"  # the released key of a round's state for the solves that had failed


def severity(problem: Problem, y: Array) -> Array:
    """Of the outputs `y`: the larger, the nearer to failure."""
    return y if problem.above else -y


def limit(problem: Problem) -> float:
    """The severity at which failure starts."""
    assert problem.threshold is not None
    return problem.threshold if problem.above else -problem.threshold


def severities(problem: Problem, rounds: Sequence[Solved]) -> Array:
    """Of all the method's own solves, in order."""
    return severity(problem, np.concatenate([np.empty(0), *(solved.y for solved in own(rounds))]))


def stamp(problem: Problem, rounds: Sequence[Solved], aim: float) -> dict[str, Array]:
    """The state of a round aimed at the severity `aim`, with a checksum of what steered it."""
    seen = severities(problem, rounds)
    failed = np.flatnonzero(np.isnan(seen))
    return {"aim": np.array(aim), "checksum": np.array(np.nansum(seen)), _FAILED: failed}


def aim_of(solved: Solved) -> float:
    """The severity that the round was aimed at."""
    return float(solved.round.state["aim"])


def still_valid(problem: Problem, rounds: Sequence[Solved], *kinds: str) -> list[Solved]:
    """The rounds of these `kinds` that nothing steered, or that today's output did.

    A solve that had failed then, and was repaired since, is no change of output.
    """
    seen = np.nan_to_num(severities(problem, rounds))
    sums, sizes = np.cumsum(np.append(0, seen)), np.cumsum(np.append(0, np.abs(seen)))
    valid, start = [], 0
    for solved in own(rounds):
        if solved.round.kind in kinds:
            state = solved.round.state
            change = sums[start] - seen[state[_FAILED]].sum() - state["checksum"]
            if aim_of(solved) == UNAIMED or abs(change) <= 1e-11 * sizes[start]:
                valid.append(solved)
        start += len(solved.y)
    return valid
