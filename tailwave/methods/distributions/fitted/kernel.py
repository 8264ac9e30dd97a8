"""A Gaussian kernel density between two generalised Pareto tails.

A tail passes its threshold by more than y with probability (1 + ξy/σ)^(−1/ξ), where σ is its scale
and ξ its shape (Pickands, Ann. Statist. 3, 1975).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import boxcox, ndtr

from tailwave.core.arrays import Array

FEWEST_VALUES = 30
"""Fewer leave the core no more values than the two tails."""
_KNOTS, _QUANTILE_KNOTS = 129, 33  # of the core: evenly spaced, and where the values crowd
_MOST_CENTRES = 1000  # choosing the bandwidth costs their square
_NARROWER = 0.7 ** np.arange(7)  # Silverman's rule is too wide for several modes, by up to 8 times
_TAIL_PART, _FEWEST_IN_TAIL = 10, 8  # a tenth of the values, and enough for two parameters
_FLOOR = 1e-4  # of the core's probability, spread evenly
# A few exceedances hardly tell the shape, so it is drawn towards that of an exponential tail.
_SHAPE_PRIOR = 0.2
_SHAPES = (-0.9, 0.4)  # the likelihood is bounded above −1, and the variance finite under 0.5
_STEPS = 40  # Metropolis steps from the best point, after which it is forgotten


def _hazard(y: Any, scale: float, shape: float) -> Any:
    shape = shape or 1e-12
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(shape * y / scale, -1)) / shape


@dataclass(frozen=True)
class _ParetoTail:
    """`room` is the distance from the threshold to the user's bound."""

    scale: float
    shape: float
    room: float

    @cached_property
    def _cut(self) -> float:
        return math.exp(-_hazard(self.room, self.scale, self.shape))

    @property
    def reach(self) -> float:
        return min(self.room, -self.scale / self.shape if self.shape < 0 else math.inf)

    def beyond(self, y: Array) -> Array:
        left = np.exp(-_hazard(np.maximum(y, 0), self.scale, self.shape))
        return np.asarray(np.maximum(left - self._cut, 0) / (1 - self._cut))

    def excess(self, share: Array) -> Array:
        left = np.maximum(self._cut + np.minimum(share, 1) * (1 - self._cut), 1e-300)
        return np.asarray(self.scale * boxcox(1 / left, self.shape))

    def log_density(self, y: Array) -> Array:
        logs = -(1 + self.shape) * _hazard(np.maximum(y, 0), self.scale, self.shape)
        return np.where(y <= self.room, logs - math.log(self.scale * (1 - self._cut)), -np.inf)


def _loss(y: Array, room: float, scale: float, shape: float) -> float:
    """Minus the log posterior of a tail with the exceedances `y`, flat in log scale."""
    if not _SHAPES[0] <= shape <= _SHAPES[1]:
        return math.inf
    return float(
        (shape / _SHAPE_PRIOR) ** 2 / 2 - _ParetoTail(scale, shape, room).log_density(y).sum()
    )


def _fit_tail(y: Array, room: float) -> list[float]:
    t = optimize.minimize(
        lambda t: _loss(y, room, y.mean() * math.exp(t[0]), t[1]),
        [0, 0],
        method="Nelder-Mead",
        bounds=[(-2, 5), _SHAPES],
        options={"initial_simplex": [[0, 0], [0.2, 0], [0, 0.1]], "xatol": 0.01, "fatol": 0.01},
    ).x
    return [float(y.mean()) * math.exp(t[0]), float(t[1])]


def _draw_tail(y: Array, room: float, best: list[float], rng: np.random.Generator) -> list[float]:
    """From the posterior, by Metropolis steps from its `best` point."""
    tail, loss = best, _loss(y, room, *best)
    sizes = np.array([1.5 / math.sqrt(len(y)), min(1 / math.sqrt(len(y)), _SHAPE_PRIOR)])
    for growth, change in rng.standard_normal((_STEPS, 2)) * sizes:
        trial = [tail[0] * math.exp(growth), tail[1] + change]
        if (found := _loss(y, room, *trial)) < loss + rng.exponential():
            tail, loss = trial, found
    return tail


def _centres(x: Array) -> Array:
    spread = np.quantile(x, (np.arange(_MOST_CENTRES) + 0.5) / _MOST_CENTRES)
    return x if len(x) <= _MOST_CENTRES else spread


def _bandwidth(x: Array) -> float:
    """Silverman's rule, or the part of it that best predicts each core value from the others."""
    quartiles = np.diff(np.quantile(x, [0.25, 0.75]))[0] / 1.34
    rule = 0.9 * (min(x.std(), quartiles) or x.std()) * len(x) ** -0.2
    some = np.sort(np.random.default_rng(0).permutation(x)[:_MOST_CENTRES])
    squares = (some[:, None] - some) ** 2
    np.fill_diagonal(squares, np.inf)
    core = squares[len(some) // 10 : -(len(some) // 10)]
    widths = rule * _NARROWER
    scores = [np.log(np.exp(-core / (2 * h**2)).sum(axis=1) / h + 1e-300).sum() for h in widths]
    return float(widths[np.argmax(scores)])


def _tail_size(x: Array) -> int:
    return max(len(x) // _TAIL_PART, _FEWEST_IN_TAIL)


def _core(x: Array, low: float, high: float, bandwidth: float) -> dict[str, Any]:
    x, count, least = np.sort(x), _tail_size(x), 1e-3 * bandwidth
    start, end = x[count - 1 : count + 1].mean(), x[-count - 1 : -count + 1].mean()
    start, end = max(start - least, low + least), min(end + least, high - least)
    knots = np.unique(
        np.r_[np.linspace(start, end, _KNOTS), np.quantile(x, np.linspace(0, 1, _QUANTILE_KNOTS))]
    )
    knots = knots[(knots >= start) & (knots <= end)]
    # A floor on the density keeps the map from scores to values continuous across a gap.
    under = ndtr((knots[:, None] - _centres(x)) / bandwidth).mean(axis=1)
    under += _FLOOR * (knots - start) / (end - start)
    share = (count + 0.5) / (len(x) + 1)
    probabilities = share + (1 - 2 * share) * (under - under[0]) / np.ptp(under)
    return {"knots": knots.tolist(), "probabilities": probabilities.tolist()}


def _exceedances(
    x: Array, low: float, high: float, knots: list[float]
) -> dict[str, tuple[Array, float]]:
    """Each tail's distances from the core, and its room."""
    x, count, start, end = np.sort(x), _tail_size(x), knots[0], knots[-1]
    least = min(1e-6 * (end - start), (start - low) / 2, (high - end) / 2)
    return {
        "lower_tail": (np.maximum(start - x[:count], least), start - low),
        "upper_tail": (np.maximum(x[-count:] - end, least), high - end),
    }


def fit_kernel(x: Array, low: float, high: float) -> dict[str, Any]:
    """The parameters of a `KernelDensity`. Each tail holds a tenth of the values, 8 at least."""
    bandwidth = _bandwidth(x)
    core = _core(x, low, high, bandwidth)
    tails = _exceedances(x, low, high, core["knots"])
    return {"bandwidth": bandwidth, **core, **{key: _fit_tail(*t) for key, t in tails.items()}}


def redraw_kernel(
    x: Array, low: float, high: float, fitted: dict[str, Any], rng: np.random.Generator
) -> dict[str, Any]:
    """A core from resampled values, and tails from their posterior."""
    core = _core(rng.choice(x, len(x)), low, high, fitted["bandwidth"])
    tails = _exceedances(x, low, high, fitted["knots"])
    return core | {key: _draw_tail(*tail, fitted[key], rng) for key, tail in tails.items()}


class KernelDensity:
    """Has the methods of a frozen SciPy distribution. The core's `cdf` is linear between knots."""

    def __init__(self, parameters: dict[str, Any], low: float, high: float) -> None:
        self._x, self._p = np.array(parameters["knots"]), np.array(parameters["probabilities"])
        self._share = self._p[0]
        scale, shape = parameters["lower_tail"]
        self._lower = _ParetoTail(scale, shape, self._x[0] - low)
        scale, shape = parameters["upper_tail"]
        self._upper = _ParetoTail(scale, shape, high - self._x[-1])

    def support(self) -> tuple[float, float]:
        return self._x[0] - self._lower.reach, self._x[-1] + self._upper.reach

    def _by_part(self, x: Array, lower: Array, core: Array, upper: Array) -> Array:
        return np.where(x < self._x[0], lower, np.where(x > self._x[-1], upper, core))

    def _beyond(self, x: Array) -> tuple[Array, Array, Array]:
        return (
            self._share * self._lower.beyond(self._x[0] - x),
            np.interp(x, self._x, self._p),
            self._share * self._upper.beyond(x - self._x[-1]),
        )

    def cdf(self, x: Array) -> Array:
        lower, core, upper = self._beyond(x)
        return self._by_part(x, lower, core, 1 - upper)

    def sf(self, x: Array) -> Array:
        lower, core, upper = self._beyond(x)
        return self._by_part(x, 1 - lower, 1 - core, upper)

    def _quantile(self, under: Array, over: Array) -> Array:
        x: Array = np.interp(under, self._p, self._x)
        x += self._upper.excess(over / self._share) - self._lower.excess(under / self._share)
        return x

    def ppf(self, p: Array) -> Array:
        return self._quantile(p, 1 - p)

    def isf(self, p: Array) -> Array:
        return self._quantile(1 - p, p)

    def logpdf(self, x: Array) -> Array:
        slopes = np.maximum(np.diff(self._p), 1e-300) / np.diff(self._x)
        return self._by_part(
            x,
            math.log(self._share) + self._lower.log_density(self._x[0] - x),
            np.log(slopes)[np.searchsorted(self._x[1:-1], x)],
            math.log(self._share) + self._upper.log_density(x - self._x[-1]),
        )
