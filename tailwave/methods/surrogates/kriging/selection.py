"""Which kriging the solves call for: a smooth one, or one with a jump."""

import math

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.hyperparameters import Hyperparameters
from tailwave.methods.surrogates.kriging.jump import Jump
from tailwave.methods.surrogates.kriging.jump_search import refine, suspects
from tailwave.methods.surrogates.kriging.search import choose
from tailwave.methods.surrogates.kriging.warped import MOST_INFLATION, WarpedKriging, condition
from tailwave.methods.surrogates.protocol import Search, State

_STARTLED = 2.0  # a kriging whose fresh errors are so many standard errors may have met a jump
Found = Hyperparameters | Jump


def _signs(y: Array) -> tuple[bool, bool, bool]:
    """What a scale takes for granted about the outputs."""
    return bool(np.all(y > 0)), bool(np.all(y < 0)), len(np.unique(y)) > 1


def _restored(state: State, x: Array, y: Array) -> tuple[Found | None, int]:
    """What an earlier search found, if it still suits the outputs, and how many it had seen."""
    if "shape" not in state:
        return None, len(y)
    seen = int(state["seen" if "seen" in state else "fitted"][0])
    hyper = Hyperparameters.from_array(state["shape"], x.shape[1] + ("side" in state))
    if hyper is None or not 3 <= seen <= len(y) or _signs(y[:seen]) != _signs(y):
        return None, len(y)
    return Jump(hyper, state["side"]) if "side" in state else hyper, seen


def _conditioned(found: Found, x: Array, y: Array, seen: int, **limits: float) -> WarpedKriging:
    if isinstance(found, Jump):
        return found.condition(x, y, seen, **limits)
    return condition(found, x, y, seen, **limits)


def _search(
    last: Found | None, x: Array, y: Array, wide: bool, ceiling: bool, jumps: bool
) -> Found:
    """The `last` kind is kept, unless the search is `wide` or looks for `jumps`."""
    found = []
    if isinstance(last, Jump):
        found, last = [refine(last, x, y, wide)], None
        if not wide and found[0][0] < math.inf:
            return found[0][1]
    cost, hyper = choose(last, x, y, wide, ceiling)
    if jumps and math.isfinite(cost):
        found += suspects(condition(hyper, x, y, len(y)), x, y, cost)
    # A false jump can win merely by a luckier start, which then serves a smooth kriging too.
    starts = [jump.hyper.without_last_input() for other, jump in found if other < cost]
    smooth = [choose(start, x, y, False, ceiling) for start in starts]
    rivals: list[tuple[float, Found]] = [(cost, hyper), *smooth, *found]
    return min(rivals, key=lambda pair: pair[0])[1]


def fit_kriging(x: Array, y: Array, earlier: State, search: Search) -> WarpedKriging:
    """A kriging of the outputs `y` (n,), none NaN, at the features `x` (n, d).

    `earlier` and `search` are as for `Trainer`. The solves of the earlier fit must come first.
    """
    last, seen = _restored(earlier, x, y)
    if last is None:
        return _conditioned(_search(None, x, y, True, False, jumps=search == "none"), x, y, len(y))
    if search == "none":
        return _conditioned(last, x, y, seen)
    inflation = min(_conditioned(last, x, y, seen).inflation, MOST_INFLATION)
    ceiling = "misclassified" in earlier and earlier["misclassified"][0] < 0.3
    wide = search == "wide"
    found = _search(last, x, y, wide, ceiling, jumps=wide or inflation > _STARTLED)
    return _conditioned(found, x, y, len(y), least=inflation**0.5)


def restore_kriging(state: State, x: Array, y: Array) -> WarpedKriging | None:
    """The one of this `state`, conditioned on these solves; None if it does not suit them."""
    last, seen = _restored(state, x, y)
    return _conditioned(last, x, y, seen) if last else None
