"""The search for the most probable shape of the kriging."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from tailwave.methods.adaptive.scale import Base, Scale
from tailwave.methods.adaptive.shape import RIDGES, Shape
from tailwave.methods.adaptive.surrogate import SEARCH_POINTS, part
from tailwave.methods.arrays import Array
from tailwave.methods.kriging.ordinary import LOG_NOISE, LOG_RATE

_STEPS = 25
# The search works on multiples of these, which give the likelihood similar curvatures.
_UNITS = [1.0, 0.5, 0.1, 0.15, 0.1, 3.0]


# The likelihood has many maxima. Each start has a base, a power, and a roughness.
_STARTS = (
    (Base.LINEAR, 0, 0.3),
    (Base.LOGARITHM, 0, 1.7),
    (Base.LOGARITHM, 1, 1.7),
    (Base.LOGARITHM, 2, 3.3),
    (Base.LOGARITHM, 2, 1.7),
)


def first_guess(x: Array, y: Array, base: Base, power: float, roughness: float) -> Shape:
    """A ridge starts along the output's slope. The guess differs from one round to the next."""
    d, scale, rng = x.shape[1], Scale.of(y, base), np.random.default_rng(len(y))
    centred = x - x.mean(axis=0)
    slope = np.linalg.solve(centred.T @ centred + d * np.eye(d), centred.T @ scale.based(y))
    ridges = 0.03 / math.sqrt(d) * rng.standard_normal((RIDGES, d))
    ridges[0] += 0.1 / roughness * slope
    rates = np.log(roughness / math.sqrt(d) + np.abs(slope) / 3)
    bend = power * scale.spread * scale.sign
    return Shape(0, base, np.concatenate([rates, np.zeros(2 * d), ridges.ravel(), [bend, -9]]))


def _roughened(shape: Shape, d: int) -> Shape:
    """Gives another chance to the inputs that were dismissed, and to what was taken for noise."""
    theta = shape.theta.copy()
    theta[:d], theta[-1] = np.maximum(theta[:d], math.log(1.7 / math.sqrt(d))), -9
    return replace(shape, theta=theta)


def _descend(start: Shape, x: Array, y: Array, ceiling: bool) -> tuple[float, Shape]:
    """A cost that can be compared between kernels and bases, and the shape that reached it."""
    scale, d = Scale.of(y, start.base), x.shape[1]
    v, counts = scale.based(y), [d, d, d, RIDGES * d, 1, 1]
    unit = np.repeat(_UNITS, counts)
    bends = (12 / min(v.min(), -3), 12 / max(v.max(), 3))
    if not (ceiling and scale.sign):
        bends = (bends[0], 0) if scale.sign < 0 else (0, bends[1])
    limits = [LOG_RATE, (-0.95, 0.95), (-2, 2), (-30, 30), bends, LOG_NOISE]

    def objective(scaled: Array) -> tuple[float, Array]:
        cost, gradient = replace(start, theta=scaled * unit).cost(x, v)
        return cost / len(y), gradient * unit / len(y)

    bounds = np.repeat(limits, counts, axis=0) / unit[:, None]
    options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": 1e-5, "maxls": 8, "maxcor": 20}
    first = np.clip(start.theta / unit, *bounds.T)
    found = minimize(objective, first, jac=True, bounds=bounds, options=options)
    return found.fun * len(y) - scale.log_slope(y).sum(), replace(start, theta=found.x * unit)


def _best(found: list[tuple[float, Shape]]) -> Shape:
    return min(found, key=lambda pair: pair[0])[1]


def choose(
    last: Shape | None, x: Array, y: Array, thorough: bool, ceiling: bool = False
) -> tuple[float, Shape]:
    """The cost and the shape for the features `x` and the outputs `y`.

    It goes on from the `last` shape. A `thorough` search also starts afresh, on the output's square
    among others (a magnitude's is smooth), and tries the other kernel.

    A negative power suits a resonance, but gives t a `ceiling`, where any doubt reaches an infinite
    output. So it is for a surrogate that has little doubt.
    """
    rows = part(len(y), SEARCH_POINTS)[0]
    if not np.ptp(y[rows]):
        return -math.inf, first_guess(x, y, Base.LINEAR, 0, 1)
    x, y = x[rows], y[rows]
    found = [] if last is None else [_descend(last, x, y, ceiling)]
    if thorough or last is None:
        starts = (
            _STARTS if Scale.of(y, Base.LOGARITHM).sign else (*_STARTS[:2], (Base.LINEAR, 0, 3))
        )
        guesses = [first_guess(x, y, *start) for start in starts]
        guesses += [_roughened(shape, x.shape[1]) for _, shape in found]
        fresh = _best([_descend(guess, x, y, ceiling) for guess in guesses])
        found.append(_descend(fresh, x, y, ceiling))
        best = _best(found)
        found.append(_descend(replace(best, kernel_index=1 - best.kernel_index), x, y, ceiling))
    return min(found, key=lambda pair: pair[0])
