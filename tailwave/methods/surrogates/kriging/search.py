"""The search for the most probable hyperparameters of the kriging."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from tailwave.core.arrays import Array
from tailwave.methods.surrogates.kriging.hyperparameters import RIDGES, Hyperparameters
from tailwave.methods.surrogates.kriging.ordinary import LOG_NOISE, LOG_RATE
from tailwave.methods.surrogates.kriging.scale import Base, Warp
from tailwave.methods.surrogates.kriging.warped import SEARCH_POINTS, part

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


def first_guess(
    x: Array, y: Array, base: Base, exponent: float, roughness: float
) -> Hyperparameters:
    """A ridge starts along the output's slope. The guess differs from one round to the next."""
    d, scale, rng = x.shape[1], Warp.of(y, base), np.random.default_rng(len(y))
    centred = x - x.mean(axis=0)
    slope = np.linalg.solve(centred.T @ centred + d * np.eye(d), centred.T @ scale.based(y))
    ridges = 0.03 / math.sqrt(d) * rng.standard_normal((RIDGES, d))
    ridges[0] += 0.1 / roughness * slope
    rates = np.log(roughness / math.sqrt(d) + np.abs(slope) / 3)
    power = exponent * scale.spread * scale.sign
    theta = np.concatenate([rates, np.zeros(2 * d), ridges.ravel(), [power, -9]])
    return Hyperparameters(0, base, theta)


def _roughened(hyper: Hyperparameters, d: int) -> Hyperparameters:
    """Gives another chance to the inputs that were dismissed, and to what was taken for noise."""
    theta = hyper.theta.copy()
    theta[:d], theta[-1] = np.maximum(theta[:d], math.log(1.7 / math.sqrt(d))), -9
    return replace(hyper, theta=theta)


def _descend(
    start: Hyperparameters, x: Array, y: Array, ceiling: bool
) -> tuple[float, Hyperparameters]:
    """A cost that can be compared between kernels and bases, and the values that reach it."""
    scale, d = Warp.of(y, start.base), x.shape[1]
    v, counts = scale.based(y), [d, d, d, RIDGES * d, 1, 1]
    unit = np.repeat(_UNITS, counts)
    powers = (12 / min(v.min(), -3), 12 / max(v.max(), 3))
    if not (ceiling and scale.sign):
        powers = (powers[0], 0) if scale.sign < 0 else (0, powers[1])
    limits = [LOG_RATE, (-0.95, 0.95), (-2, 2), (-30, 30), powers, LOG_NOISE]

    def objective(scaled: Array) -> tuple[float, Array]:
        cost, gradient = replace(start, theta=scaled * unit).cost(x, v)
        return cost / len(y), gradient * unit / len(y)

    bounds = np.repeat(limits, counts, axis=0) / unit[:, None]
    options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": 1e-5, "maxls": 8, "maxcor": 20}
    first = np.clip(start.theta / unit, *bounds.T)
    found = minimize(objective, first, jac=True, bounds=bounds, options=options)
    return found.fun * len(y) - scale.log_slope(y).sum(), replace(start, theta=found.x * unit)


def _best(found: list[tuple[float, Hyperparameters]]) -> Hyperparameters:
    return min(found, key=lambda pair: pair[0])[1]


def choose(
    last: Hyperparameters | None, x: Array, y: Array, thorough: bool, ceiling: bool = False
) -> tuple[float, Hyperparameters]:
    """The cost and the hyperparameters for the features `x` and the outputs `y`.

    It goes on from the `last` ones. A `thorough` search also starts afresh, on the output's square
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
        starts = _STARTS if Warp.of(y, Base.LOGARITHM).sign else (*_STARTS[:2], (Base.LINEAR, 0, 3))
        guesses = [first_guess(x, y, *start) for start in starts]
        guesses += [_roughened(hyper, x.shape[1]) for _, hyper in found]
        fresh = _best([_descend(guess, x, y, ceiling) for guess in guesses])
        found.append(_descend(fresh, x, y, ceiling))
        best = _best(found)
        found.append(_descend(replace(best, kernel_index=1 - best.kernel_index), x, y, ceiling))
    return min(found, key=lambda pair: pair[0])
