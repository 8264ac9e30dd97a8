"""Parametric distributions, fitted by maximum likelihood within bounds.

Parameters have the names that a campaign file gives them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from tailwave.core.arrays import Array

Pair = tuple[float, float]

_LEAST_MASS = 0.02  # a truncated fit can run away to a far tail of its family
# A uniform distribution rules out all beyond the table's ends, so it must win by "very strong"
# evidence (Kass and Raftery, JASA 90, 1995).
_HARD_ENDS = 10.0
_CUT_MATTERS = 0.1  # values that the bounds would cut from a table: fewer leave the plain fit
# The search for a truncated fit, in steps of location over scale and of log scale: its first
# simplex, a tolerance well under their standard errors, and how far it may go.
_SIMPLEX = {"initial_simplex": [[0, 0], [0.3, 0], [0, 0.3]], "xatol": 0.01, "fatol": 0.01}
_FARTHEST_STEPS = [(-20, 20), (-3, 3)]


def _extreme_value(x: Array) -> Pair:
    mean, std = x.mean(), x.std()
    location, scale = stats.gumbel_r.fit((x - mean) / std)
    return mean + std * location, std * scale


def _weibull(x: Array) -> Pair:
    location, scale = _extreme_value(-np.log(x))
    return math.exp(-location), 1 / scale


def _gamma(x: Array) -> Pair:
    gap = math.log(x.mean()) - np.log(x).mean()
    if gap < 1e-8:  # Only rounding is left of the gap; the distribution is as good as normal.
        return (x.mean() / x.std()) ** 2, x.var() / x.mean()
    shape, _, scale = stats.gamma.fit(x / x.mean(), floc=0)
    return shape, scale * x.mean()


@dataclass(frozen=True)
class _ScipyFamily:
    """`start` is the fit without bounds, and `arguments` are SciPy's for the parameters."""

    distribution: Any
    keys: tuple[str, str]
    start: Callable[[Array], Pair]
    arguments: Callable[[float, float], tuple[float, ...]] = lambda a, b: (a, b)
    positive: bool = False

    def moved(self, start: Pair, step: Array) -> Pair:
        """Parameters a `step` from `start`: in location, over the scale, and in log scale."""
        a, b = start
        if self.keys[0] == "scale":
            return a * math.exp(step[0] / b), b * math.exp(-step[1])
        if self.keys[0] == "shape":
            return a * math.exp(-2 * step[1]), b * math.exp(step[0] / math.sqrt(a) + 2 * step[1])
        return a + b * step[0], b * math.exp(step[1])

    def step(self, start: Pair, end: Pair) -> Array:
        """The inverse of `moved`."""
        (a, b), (c, d) = start, end
        if self.keys[0] == "scale":
            return np.array([b * math.log(c / a), math.log(b / d)])
        if self.keys[0] == "shape":
            return np.array([math.sqrt(a) * math.log(c * d / (a * b)), math.log(a / c) / 2])
        return np.array([(c - a) / b, math.log(d / b)])


_FAMILIES = {
    "normal": _ScipyFamily(stats.norm, ("mean", "std"), lambda x: (x.mean(), x.std())),
    "lognormal": _ScipyFamily(
        stats.lognorm,
        ("mu", "sigma"),
        lambda x: (np.log(x).mean(), np.log(x).std()),
        lambda mu, sigma: (sigma, 0, math.exp(mu)),
        positive=True,
    ),
    "weibull": _ScipyFamily(
        stats.weibull_min, ("scale", "shape"), _weibull, lambda s, k: (k, 0, s), True
    ),
    "gamma": _ScipyFamily(stats.gamma, ("shape", "scale"), _gamma, lambda k, s: (k, 0, s), True),
    "gumbel": _ScipyFamily(stats.gumbel_r, ("location", "scale"), _extreme_value),
}
FAMILIES = (*_FAMILIES, "uniform", "beta")


@dataclass(frozen=True)
class FittedFamily:
    """A fitted `family`, with its BIC: −2·log L + k·log n."""

    family: str
    parameters: dict[str, float]
    bic: float


def _uniform(x: Array, low: float, high: float) -> FittedFamily:
    # The extremes fall short of the ends by one mean gap.
    gap, free = np.ptp(x) / (len(x) - 1), math.isinf(low) + math.isinf(high)
    a, b = max(low, x.min() - gap), min(high, x.max() + gap)
    if not free:
        a, b = low, high
    bic = 2 * len(x) * math.log(b - a) + (2 * math.log(len(x)) + _HARD_ENDS if free else 0)
    return FittedFamily("uniform", {"low": float(a), "high": float(b)}, bic)


def _beta(x: Array, low: float, high: float) -> FittedFamily:
    share = np.clip((x - low) / (high - low), 1e-3 / len(x), 1 - 1e-3 / len(x))
    mean = share.mean()
    start = np.log(np.array([mean, 1 - mean]) * max(mean * (1 - mean) / share.var() - 1, 1e-2))
    logs = np.array([np.log(share).sum(), np.log1p(-share).sum()])
    found = optimize.minimize(
        lambda t: len(x) * special.betaln(*np.exp(t)) - (np.exp(t) - 1) @ logs,
        start,
        method="Nelder-Mead",
    )
    alpha, beta = np.exp(found.x).tolist()
    bic = 2 * (found.fun + len(x) * math.log(high - low) + math.log(len(x)))
    return FittedFamily("beta", {"alpha": alpha, "beta": beta, "low": low, "high": high}, bic)


def fit_family(name: str, x: Array, low: float, high: float) -> FittedFamily | None:
    """By maximum likelihood to `x` (n,), truncated to `low` and `high`. None where the family
    cannot describe `x`.
    """
    if name == "uniform":
        return _uniform(x, low, high)
    if name == "beta":
        return _beta(x, low, high) if math.isfinite(high - low) else None
    family = _FAMILIES[name]
    if family.positive and x.min() <= 0:
        return None

    def mass(parameters: Pair) -> float:
        below, within = family.distribution.cdf([low, high], *family.arguments(*parameters))
        return float(within - below)

    def loss(parameters: Pair) -> float:
        if not (kept := mass(parameters)) > _LEAST_MASS:
            return math.inf
        logs = family.distribution.logpdf(x, *family.arguments(*parameters))
        return float(len(x) * math.log(kept) - logs.sum())

    with np.errstate(over="ignore", invalid="ignore"):
        best = start = family.start(x)
        if mass(start) < 1 - _CUT_MATTERS / len(x):
            step = optimize.minimize(
                lambda step: loss(family.moved(start, step)),
                np.zeros(2),
                method="Nelder-Mead",
                bounds=_FARTHEST_STEPS,
                options=_SIMPLEX,
            ).x
            best = family.moved(start, step)
        bic = 2 * (loss(best) + math.log(len(x)))
    parameters = dict(zip(family.keys, map(float, best), strict=True))
    return FittedFamily(name, parameters, bic) if math.isfinite(bic) else None


def mirrored(fit: FittedFamily, refit: FittedFamily) -> dict[str, float]:
    """The parameters from which `fit` strays as `refit`, fitted to draws from it, strays from it.

    A table that happens to look narrow gives narrow refits too. This turns their error round, and
    is exact for a family of location and scale (Fraser, Biometrika 48, 1961).
    """
    if fit.family not in _FAMILIES:
        return refit.parameters
    family = _FAMILIES[fit.family]
    start, end = (
        (c.parameters[family.keys[0]], c.parameters[family.keys[1]]) for c in (fit, refit)
    )
    shift, growth = family.step(start, end)
    back = family.moved(start, np.array([-shift * math.exp(-growth), -growth]))
    return dict(zip(family.keys, back, strict=True))
