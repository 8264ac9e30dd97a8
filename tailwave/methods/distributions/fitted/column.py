"""The distribution of one input, fitted to its column of measurements."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_ndtr, softmax

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.distributions.fitted.families import (
    FAMILIES,
    FittedFamily,
    fit_family,
    mirrored,
)
from tailwave.methods.distributions.fitted.kernel import (
    FEWEST_VALUES,
    KernelDensity,
    fit_kernel,
    redraw_kernel,
)
from tailwave.methods.distributions.forms import FORMS
from tailwave.methods.distributions.marginals import Continuous, Discrete, Marginal

FITTABLE = ("auto", *FAMILIES, "kernel", "discrete")
_RIVAL = 15.0  # a family this far behind in BIC has no weight worth drawing
# Families this close to the best in BIC count alike: the true one is often that far behind by
# chance, and its tail may be the heaviest.
_AS_LIKELY = 4.0
# Anderson and Darling's statistic passes these about one time in a thousand by chance: for a
# uniform distribution, and for one with two fitted parameters.
_MISFIT_UNIFORM, _MISFIT = 6.0, 1.5
_FAR = 6  # a score, so that one value on a bound cannot make that statistic infinite


@dataclass(frozen=True)
class FittedColumn:
    """The `distribution` by name, its `parameters`, and the `values` that it was fitted to.

    `rivals` are the families that could also have given them.
    """

    values: Array
    low: float
    high: float
    distribution: str
    parameters: dict[str, Any]
    rivals: tuple[str, ...] = ()

    @cached_property
    def marginal(self) -> Marginal:
        given = self.parameters
        if self.distribution == "discrete":
            counts = np.array(given["weights"])
            return Discrete(np.array(given["values"]), counts / counts.sum())
        if self.distribution == "kernel":
            return Continuous(KernelDensity(given, self.low, self.high), self.low, self.high)
        keys, form = next(f for f in FORMS[self.distribution].items() if set(f[0]) == set(given))
        return Continuous(form(*(given[key] for key in keys)), self.low, self.high)

    @property
    def misfits(self) -> bool:
        """Whether a parametric distribution fails Anderson and Darling's test."""
        if self.distribution not in FAMILIES:
            return False
        z, n = self.marginal.score(np.sort(self.values)).clip(-_FAR, _FAR), len(self.values)
        statistic = -n - np.arange(1, 2 * n, 2) @ (log_ndtr(z) + log_ndtr(-z[::-1])) / n
        return bool(statistic > (_MISFIT_UNIFORM if self.distribution == "uniform" else _MISFIT))

    @cached_property
    def _rival_fits(self) -> list[tuple[FittedFamily, Marginal]]:
        fits = _ranked(self.rivals, self.values, self.low, self.high)
        return [(fit, self._marginal(fit.family, fit.parameters)) for fit in fits]

    def _marginal(self, family: str, parameters: dict[str, Any]) -> Marginal:
        return replace(self, distribution=family, parameters=parameters).marginal

    def resampled(self, rng: np.random.Generator) -> Marginal:
        """Another distribution that the values could have come from, by a bootstrap.

        A parametric distribution draws its family among those that the values allow, and its table
        from that family: a small table holds no far tail to resample.
        """
        size = len(self.values)
        if self.distribution == "discrete":
            return _discrete(rng.choice(self.values, size)).marginal
        if self.distribution == "kernel":
            drawn = redraw_kernel(self.values, self.low, self.high, self.parameters, rng)
            return self._marginal("kernel", drawn)
        bic = np.array([fit.bic for fit, _ in self._rival_fits])
        behind = np.maximum(bic - bic.min() - _AS_LIKELY, 0)
        fit, marginal = self._rival_fits[rng.choice(len(bic), p=softmax(-behind / 2))]
        refit = fit_family(
            fit.family, marginal.value(rng.standard_normal(size)), self.low, self.high
        )
        return self._marginal(fit.family, mirrored(fit, refit or fit))


def _discrete(x: Array) -> FittedColumn:
    values, counts = np.unique(x, return_counts=True)
    parameters = {"values": values.tolist(), "weights": counts.tolist()}
    return FittedColumn(x, -math.inf, math.inf, "discrete", parameters)


def _ranked(families: tuple[str, ...], x: Array, low: float, high: float) -> list[FittedFamily]:
    fits = (fit_family(name, x, low, high) for name in families)
    return sorted(filter(None, fits), key=lambda fit: fit.bic)


def _best(ranked: list[FittedFamily], x: Array, low: float, high: float) -> FittedColumn:
    rivals = tuple(fit.family for fit in ranked if fit.bic < ranked[0].bic + _RIVAL)
    return FittedColumn(x, low, high, ranked[0].family, ranked[0].parameters, rivals)


def untie(x: Array, low: float, high: float) -> Array:
    """Spreads equal readings evenly over the step that they were rounded to."""
    values, counts = np.unique(x, return_counts=True)
    step = np.diff(values).min()
    starts, ends = np.maximum(values - step / 2, low), np.minimum(values + step / 2, high)
    spread = [
        a + (b - a) * (np.arange(k) + 0.5) / k for a, b, k in zip(starts, ends, counts, strict=True)
    ]
    return np.concatenate(spread)


def fit_column(x: Array, distribution: str, low: float, high: float) -> FittedColumn:
    """`auto` takes the family of least BIC, or the kernel where that one does not fit."""
    if distribution == "discrete":
        return _discrete(x)
    x, enough = untie(x, low, high), len(x) >= FEWEST_VALUES
    if distribution != "kernel":
        ranked = _ranked(FAMILIES if distribution == "auto" else (distribution,), x, low, high)
        if not ranked:
            need = "low and high" if distribution == "beta" else "every value above 0"
            raise InputError(
                f"a {distribution} distribution needs {need}. Mend that, or remove distribution."
            )
        best = _best(ranked, x, low, high)
        if not (distribution == "auto" and enough and best.misfits):
            return best
    if not enough:
        raise InputError(
            f"a kernel density needs {FEWEST_VALUES} values, not {len(x)}. Remove distribution."
        )
    return FittedColumn(x, low, high, "kernel", fit_kernel(x, low, high))
