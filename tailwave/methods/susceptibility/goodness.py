"""An Anderson-Darling test that holds for censored thresholds.

Each censored threshold is drawn inside its interval, from a distribution drawn from the posterior.
If the family is right, that gives a complete sample of it, whatever the steps of the bench were,
and the statistic of a complete sample has a null distribution that depends on nothing but its size.
The median over many completions removes the luck of one, and errs on the side of keeping a family.
"""

from functools import cache

import numpy as np
from scipy.special import logsumexp, ndtri_exp, softmax

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.families import NORMAL, Family, Standard
from tailwave.methods.susceptibility.fit import Fit

_FEWEST_UNITS = 5
_COMPLETIONS = 21
_NULL_SAMPLES = 1999
# The null distribution has reached its limit by this size.
_LARGEST_NULL = 100


def _refitted(standard: Standard, t: Array) -> Array:
    """Each row, standardised by its own maximum likelihood fit."""
    z: Array = (t - t.mean(axis=1, keepdims=True)) / t.std(axis=1, keepdims=True)
    if standard is NORMAL:
        return z
    rate = np.full((len(z), 1), 1.3)
    for _ in range(12):
        weights = softmax(rate * z, axis=1)
        mean = (weights * z).sum(axis=1, keepdims=True)
        variance = (weights * z**2).sum(axis=1, keepdims=True) - mean**2
        rate = np.maximum(rate - (mean - 1 / rate) / (variance + rate**-2), rate / 3)
    return np.asarray(rate * z - logsumexp(rate * z, axis=1, keepdims=True) + np.log(z.shape[1]))


def _statistic(standard: Standard, t: Array) -> Array:
    z, n = np.sort(_refitted(standard, t), axis=1), t.shape[1]
    return np.asarray(
        -n - (standard.log_cdf(z) + standard.log_sf(z[:, ::-1])) @ np.arange(1, 2 * n, 2) / n
    )


@cache
def _null(family: Family, units: int) -> Array:
    """A table of constants, so its seed is fixed."""
    u = np.random.default_rng(units).random((_NULL_SAMPLES, units))
    return _statistic(family.standard, family.standard.quantile(u))


def _between(standard: Standard, low: Array, high: Array, u: Array) -> Array:
    """The quantile `u` of the distribution between two ends, from the nearer tail."""
    log_cdf = np.logaddexp(np.log1p(-u) + standard.log_cdf(low), np.log(u) + standard.log_cdf(high))
    log_sf = np.logaddexp(np.log1p(-u) + standard.log_sf(low), np.log(u) + standard.log_sf(high))
    if standard is NORMAL:
        z = np.where(log_cdf < log_sf, ndtri_exp(log_cdf), -ndtri_exp(log_sf))
    else:
        z = np.where(log_cdf < -20, log_cdf, np.log(np.maximum(-log_sf, 1e-300)))
    return np.asarray(np.clip(z, low, high))


def anderson_darling(fit: Fit, generator: np.random.Generator) -> tuple[float, float]:
    """The statistic and its p-value; NaN for too few units."""
    bench, family, standard = fit.likelihood.bench, fit.family, fit.family.standard
    if bench.units < _FEWEST_UNITS or not bench.scattered:
        return np.nan, np.nan
    location, scale = (values[:, None] for values in fit.draws(_COMPLETIONS))
    low, high = (
        (np.repeat(family.axis(ends), bench.count.astype(int)) - location) / scale
        for ends in (bench.passed, bench.failed)
    )
    completed = _between(standard, low, high, generator.uniform(1e-12, 1, low.shape))
    statistic = float(np.median(_statistic(standard, completed)))
    null = _null(family, min(bench.units, _LARGEST_NULL))
    return statistic, float((1 + np.sum(null >= statistic)) / (1 + len(null)))
