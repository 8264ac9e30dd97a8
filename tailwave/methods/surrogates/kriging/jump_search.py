"""The search for a jump of the output: first guesses of the sides, and their refinement."""

import math
from collections.abc import Iterator

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.classifier import find_classifier
from tailwave.methods.surrogates.kriging.jump import Jump, on_side
from tailwave.methods.surrogates.kriging.search import choose, first_guess
from tailwave.methods.surrogates.kriging.warped import SEARCH_POINTS, WarpedKriging, part

_FEWEST_ON_A_SIDE = 5
_PASSES = 4
_TRIAL_POINTS = 300
_MARGIN = 0.3  # of cost for each solve; a real jump gains several times more


def refine(
    jump: Jump, x: Array, y: Array, thorough: bool = False, rival: float = math.inf
) -> tuple[float, Jump]:
    """Searches the hyperparameters and the sides in turn, while they may beat the `rival` cost.

    The cost compares with a smooth kriging's, and includes the margin by which it must win.
    """
    jump, cost, searched = jump.extended(x, y), math.inf, min(len(y), SEARCH_POINTS)
    for done in range(1, _PASSES + 1):
        side = jump.side
        if min(np.sum(side > 0), np.sum(side < 0)) < _FEWEST_ON_A_SIDE:
            return math.inf, jump
        cost, hyper = choose(jump.hyper, on_side(side, x), y, thorough and done == 1)
        if cost > rival + _MARGIN * searched * (done == 1):
            return math.inf, jump
        classifier = find_classifier(x, side)
        cost += searched * (classifier.cost(side) / len(y) + _MARGIN)
        if cost > rival + 2 * _MARGIN * searched / done:
            return math.inf, jump
        jump = Jump(hyper, side).reassigned(x, y, classifier)
        if np.array_equal(jump.side, side):
            break
    return cost, Jump(hyper, side)


def _across_steepest(smooth: WarpedKriging, x: Array) -> Array:
    """Sides of the plane across which the smooth surrogate is steepest."""
    steps = 0.05 * np.eye(x.shape[1])
    slopes = np.column_stack([smooth.mean(x + h) - smooth.mean(x - h) for h in steps])
    slopes -= np.median(slopes, axis=0)
    size = np.linalg.norm(slopes, axis=1)
    steep = size >= np.quantile(size, 0.9)
    along = x @ np.linalg.svd(slopes[steep], full_matrices=False)[2][0]
    return np.where(along > np.median(along[steep]), 1.0, -1.0)


def _between_parallels(x: Array, v: Array) -> Array:
    """Sides from two parallel fits of low order, each solve going to the nearer in turn."""
    terms = np.column_stack([np.ones(len(x)), x, x * x])
    inverse = np.linalg.solve(terms.T @ terms + np.eye(terms.shape[1]), terms.T)
    left = v - terms @ (inverse @ v)
    side = np.where(left > np.quantile(left, [0.1, 0.9]).mean(), 1.0, -1.0)
    for _ in range(20):
        unexplained = side - terms @ (inverse @ side)
        height = unexplained @ left / (unexplained @ unexplained + 1e-9)
        side = np.where(left + height * (side - unexplained) > 0, 1.0, -1.0)
    return side


def _tried(smooth: WarpedKriging, x: Array, y: Array, rival: float) -> Iterator[tuple[float, Jump]]:
    for side in _across_steepest(smooth, x), _between_parallels(x, smooth.scale.based(y)):
        hyper = first_guess(on_side(side, x), y, smooth.hyper.base, 0, 0.3)
        hyper.theta[-1] = -4  # noise, for the sides that are guessed wrong
        yield refine(Jump(hyper, side), x, y, rival=rival)


def suspects(smooth: WarpedKriging, x: Array, y: Array, rival: float) -> list[tuple[float, Jump]]:
    """Jumps with their costs, where the `smooth` surrogate's is `rival`. Of many solves, a few
    are tried first."""
    if len(y) <= _TRIAL_POINTS:
        return list(_tried(smooth, x, y, rival))
    few, rest = part(len(y), _TRIAL_POINTS)
    bar = choose(smooth.hyper, x[few], y[few], False)[0]
    cost, jump = min(_tried(smooth, x[few], y[few], bar), key=lambda pair: pair[0])
    if cost >= bar:
        return []
    order = np.concatenate([few, rest])
    side = jump.extended(x[order], y[order]).side[np.argsort(order)]
    return [refine(Jump(jump.hyper, side), x, y)]
