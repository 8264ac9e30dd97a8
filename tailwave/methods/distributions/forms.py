"""The parametric distributions, by the names that a campaign file gives their parameters."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats


def _lognormal(mean: float, std: float) -> Any:
    sigma = math.sqrt(math.log1p((std / mean) ** 2))
    return stats.lognorm(sigma, scale=mean * math.exp(-(sigma**2) / 2))


def _gumbel(mean: float, std: float) -> Any:
    scale = std * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


# The ways to write each distribution: the keys, and the SciPy distribution that they give. A
# tolerance is the whole range of a bounded distribution, and three standard deviations of another.
FORMS: dict[str, dict[tuple[str, ...], Callable[..., Any]]] = {
    "uniform": {
        ("low", "high"): lambda a, b: stats.uniform(a, b - a),
        ("nominal", "tolerance"): lambda c, t: stats.uniform(c - t, 2 * t),
    },
    "normal": {
        ("mean", "std"): stats.norm,
        ("nominal", "tolerance"): lambda c, t: stats.norm(c, t / 3),
    },
    "lognormal": {
        ("mean", "std"): _lognormal,
        ("nominal", "tolerance"): lambda c, t: _lognormal(c, t / 3),
        ("mu", "sigma"): lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    },
    "weibull": {("scale", "shape"): lambda s, k: stats.weibull_min(k, scale=s)},
    "gamma": {
        ("shape", "scale"): lambda k, s: stats.gamma(k, scale=s),
        ("mean", "std"): lambda m, s: stats.gamma((m / s) ** 2, scale=s**2 / m),
    },
    "beta": {
        ("alpha", "beta", "low", "high"): lambda p, q, a, b: stats.beta(p, q, a, b - a),
        ("alpha", "beta", "nominal", "tolerance"): lambda p, q, c, t: stats.beta(
            p, q, c - t, 2 * t
        ),
        ("alpha", "beta"): stats.beta,
    },
    "gumbel": {("location", "scale"): stats.gumbel_r, ("mean", "std"): _gumbel},
    "triangular": {
        ("low", "mode", "high"): lambda a, c, b: stats.triang((c - a) / (b - a), a, b - a),
        ("nominal", "tolerance"): lambda c, t: stats.triang(0.5, c - t, 2 * t),
    },
}
