"""Which surrogate the solves call for, and how widely it is searched for in each round."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from tailwave.methods.adaptive.jump import Jump
from tailwave.methods.adaptive.jump_search import refine, suspects
from tailwave.methods.adaptive.search import choose
from tailwave.methods.adaptive.shape import Shape
from tailwave.methods.adaptive.surrogate import Surrogate, condition
from tailwave.methods.arrays import Array
from tailwave.methods.rounds import IMPORTED, Problem, Solved, fingerprint, training

_POOR = 0.1  # a surrogate with more doubt than this is searched for afresh
_STARTLED = 2.0  # and one whose errors are so many deviations may have met a jump
_MOST_STRETCH = 9


def _signs(y: Array) -> tuple[bool, bool, bool]:
    """What a scale takes for granted about the outputs."""
    return bool(np.all(y > 0)), bool(np.all(y < 0)), len(np.unique(y)) > 1


def _stored(rounds: Sequence[Solved], x: Array, y: Array) -> tuple[Shape | Jump | None, int]:
    """What chose the last of these rounds, unless it was fitted to other outputs, and how many
    solves it had seen."""
    state = rounds[-1].round.state
    if "shape" not in state:
        return None, len(y)
    fitted = fingerprint(rounds[:-1])
    seen = int(fitted[0])
    if seen < 3 or _signs(y[:seen]) != _signs(y):
        return None, len(y)
    shape = Shape.from_array(state["shape"], x.shape[1] + ("side" in state))
    if shape is None or not np.array_equal(state["fitted"], fitted):
        return None, seen
    return Jump(shape, state["side"]) if "side" in state else shape, seen


def _conditioned(found: Shape | Jump, x: Array, y: Array, seen: int, **limits: float) -> Surrogate:
    if isinstance(found, Jump):
        return found.condition(x, y, seen, **limits)
    return condition(found, x, y, seen, **limits)


def _search(
    last: Shape | Jump | None, x: Array, y: Array, thorough: bool, ceiling: bool, jumps: bool
) -> Shape | Jump:
    """The `last` kind is kept, unless the search is `thorough` or looks for `jumps`."""
    found = []
    if isinstance(last, Jump):
        found, last = [refine(last, x, y, thorough)], None
        if not thorough and found[0][0] < math.inf:
            return found[0][1]
    cost, shape = choose(last, x, y, thorough, ceiling)
    if jumps and math.isfinite(cost):
        found += suspects(condition(shape, x, y, len(y)), x, y, cost)
    # A false jump can win merely by a luckier start, which then serves a smooth kriging too.
    starts = [jump.shape.without_last_input() for other, jump in found if other < cost]
    smooth = [choose(start, x, y, False, ceiling) for start in starts]
    rivals: list[tuple[float, Shape | Jump]] = [(cost, shape), *smooth, *found]
    return min(rivals, key=lambda pair: pair[0])[1]


def train(problem: Problem, rounds: Sequence[Solved]) -> Surrogate:
    """Goes on from the last search, and searches widely while that is early, poor, or was fitted to
    other outputs. The random rounds that will judge the surrogate take no part in the search."""
    x, y = training(problem, rounds)
    drawn = [i for i, solved in enumerate(rounds) if solved.round.kind != IMPORTED]
    judging = list(takewhile(lambda i: rounds[i].round.weight is not None, reversed(drawn)))
    last, seen = _stored(rounds[: (judging or drawn)[-1] + 1], x, y)
    if judging:
        last = last or _search(None, x[:seen], y[:seen], True, False, jumps=True)
        # A few huge errors say little about the other points, and count for themselves.
        return _conditioned(last, x, y, seen, most=_MOST_STRETCH)
    if last is None:
        return _conditioned(_search(None, x, y, True, False, jumps=len(drawn) > 1), x, y, len(y))
    states = [rounds[i].round.state for i in drawn[-3:]]
    doubts = [state["doubt"][0] for state in states if "doubt" in state]
    thorough = len(drawn) == 2 or (doubts[-1] > _POOR and len(drawn) % 8 < 6)
    stretch = min(_conditioned(last, x, y, seen).stretch, _MOST_STRETCH)
    jumps = thorough or stretch > _STARTLED
    found = _search(last, x, y, thorough, max(doubts) < 3 * _POOR, jumps)
    return _conditioned(found, x, y, len(y), least=stretch**0.5)
