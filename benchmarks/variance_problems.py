"""Problems with known Sobol indices (a row of first-order ones, a row of total ones) or moments."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from benchmarks.failure_problems import FailureProblem, lognormal, space_of, uniform
from tailwave.core.arrays import Array
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.pool import sobol_normals


def _ishigami(x: Array) -> Array:
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


_ANGLES = space_of(dict.fromkeys("abc", uniform(-np.pi, np.pi)))
ISHIGAMI = FailureProblem("Ishigami", _ANGLES, _ishigami, np.nan, np.nan)
_A, _B, _AC = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
ISHIGAMI_INDICES = np.array([[_A, _B, 0], [_A + _AC, _B, _AC]]) / (_A + _B + _AC)

LOGNORMAL = FailureProblem(
    "lognormal", space_of({"x": lognormal(2, 0.3)}), np.ravel, np.nan, np.nan
)

_NORMAL = space_of({"x": Continuous(stats.norm())})
KINK = FailureProblem("half-normal", _NORMAL, lambda x: np.abs(x[:, 0]), np.nan, np.nan)

WIRE_NAMES = ("L", "h", "ZL", "ae", "theta_e", "theta_p", "phi_p", "f")
WIRE_INDICES = np.array(
    [
        [0.069, 0.018, 0.055, 0.074, 0.159, 0.050, 0.169, 0.067],
        [0.114, 0.027, 0.081, 0.110, 0.361, 0.268, 0.388, 0.112],
    ]
)


def indices(section: dict, names: Sequence[str], key: str = "estimate") -> Array:
    return np.array([[section[order][name][key] for name in names] for order in ("first", "total")])


def moments_of(case: FailureProblem) -> Array:
    """By SciPy, from the distribution itself or from a million Sobol points."""
    if case.name == LOGNORMAL.name:
        mean, variance, skewness, excess = case.space.marginals[0].distribution.stats(
            moments="mvsk"
        )
        return np.array([mean, variance**0.5, skewness, excess + 3])
    u = sobol_normals(2**20, case.space.dimension, np.random.default_rng(0))
    y = np.concatenate([case.function(case.space.values(part)) for part in np.split(u, 32)])
    return np.array([y.mean(), y.std(), stats.skew(y), stats.kurtosis(y, fisher=False)])
