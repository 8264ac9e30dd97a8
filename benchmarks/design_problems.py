"""Design searches whose true failure probability is known at any design, with the least cost."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import integrate, optimize, stats

PHI = stats.norm.cdf


@dataclass(frozen=True)
class DesignProblem:
    name: str
    campaign: dict
    truth: Callable[[dict], float]
    """The failure probability at the chosen values."""
    least: Callable[[], float]


def _campaign(inputs, function, design, **analysis):
    solver = {"kind": "python", "function": function, "vectorized": True}
    analysis = {"kind": "design", "budget": 300, **analysis}
    return {"inputs": inputs, "solver": solver, "design": design, "analysis": analysis}


def _normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def _uniform(nominal, tolerance):
    return {"distribution": "uniform", "nominal": nominal, "tolerance": tolerance}


def _one_truth(values):
    sigma = np.sqrt(np.log(1.01))
    c = stats.lognorm(sigma, scale=5 * np.exp(-(sigma**2) / 2))
    return integrate.quad(lambda x: c.pdf(x) * PHI((x - values["S.mean"]) / 0.5), 2, 12)[0]


ONE = DesignProblem(
    "one",
    _campaign(
        {"S": _normal(6, 0.5), "C": {"distribution": "lognormal", "mean": 5, "std": 0.5}},
        lambda S, C: C - S,
        {"S.mean": {"low": 4, "high": 12}},
        threshold=0,
        target=3.413135e-3,
        minimize="S.mean",
    ),
    _one_truth,
    lambda: 7.0,
)
TWO = DesignProblem(
    "two",
    _campaign(
        {
            "a": {"distribution": "lognormal", "mu": 0, "sigma": 0.3},
            "b": {"distribution": "lognormal", "mu": 0, "sigma": 0.4},
        },
        lambda a, b: a * b,
        {"a.mu": {"low": -1, "high": 3}, "b.mu": {"low": -1, "high": 3}},
        threshold=1,
        fails="below",
        target=PHI(-3),
        minimize="exp(a.mu) + 4 * exp(b.mu)",
    ),
    lambda values: PHI(-(values["a.mu"] + values["b.mu"]) / 0.5),
    lambda: 4 * np.exp(0.75),
)

# A low-pass filter must cut 1 MHz by 40 dB. Its inductor and its capacitor come in grades.
_GRADES = {"1%": 0.01, "2%": 0.02, "5%": 0.05, "10%": 0.1, "20%": 0.2}
_LEAST_LC = 101 / (2 * np.pi) ** 2 * 1e3  # µH·nF


def _gain(L, C):
    return -20 * np.log10(np.abs((2 * np.pi) ** 2 * 1e-3 * L * C - 1))


def _filter_truth(values):
    L, C, l, c = (values[key] for key in ("L.nominal", "C.nominal", "L.tolerance", "C.tolerance"))  # noqa: E741
    z, weight = np.polynomial.hermite_e.hermegauss(40)
    least = _LEAST_LC / (L * (1 + _GRADES[l] / 3 * z)) / C
    return weight @ PHI((least - 1) / (_GRADES[c] / 3)) / weight.sum()


def _filter_least():
    def cost(l, c):  # noqa: E741
        def excess(product):
            values = {"L.nominal": product, "C.nominal": 1, "L.tolerance": l, "C.tolerance": c}
            return _filter_truth(values) - 1e-3

        product = optimize.brentq(excess, _LEAST_LC, 3 * _LEAST_LC)
        return 2 * np.sqrt(0.2 * 0.05 * product) + 0.05 / _GRADES[l] + 0.02 / _GRADES[c]

    return min(itertools.starmap(cost, itertools.product(_GRADES, repeat=2)))


FILTER = DesignProblem(
    "filter",
    _campaign(
        {name: {"distribution": "normal", "nominal": 50, "tolerance": "5%"} for name in "LC"},
        _gain,
        {
            "L.nominal": {"low": 10, "high": 100},
            "C.nominal": {"low": 20, "high": 300},
            "L.tolerance": {"values": list(_GRADES)},
            "C.tolerance": {"values": list(_GRADES)},
        },
        threshold=-40,
        target=1e-3,
        minimize="0.2 * L.nominal + 0.05 * C.nominal + 0.05 / L.tolerance + 0.02 / C.tolerance",
    ),
    _filter_truth,
    _filter_least,
)


def _youn_choi(a, b):
    """Youn and Choi, J. Mech. Des. 126, 403, 2004."""
    return {
        "g1": a**2 * b / 20 - 1,
        "g2": (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1,
        "g3": 80 / (a**2 + 8 * b + 5) - 1,
    }


@cache
def _normals():
    return stats.norm.ppf(stats.qmc.Sobol(2, rng=0).random_base2(17)).T


def _youn_choi_truth(values):
    u = _normals()
    g = _youn_choi(values["a.mean"] + 0.6 * u[0], values["b.mean"] + 0.6 * u[1])
    return float(np.mean(np.min(list(g.values()), axis=0) <= 0))


def _youn_choi_least():
    def cost(a):
        def excess(b):
            return _youn_choi_truth({"a.mean": a, "b.mean": b}) - PHI(-2)

        met = next((b for b in np.arange(3, 5, 0.1) if excess(b) < 0), None)
        return a + optimize.brentq(excess, met - 0.1, met, xtol=1e-4) if met else np.inf

    return min(map(cost, np.arange(3.4, 4.1, 0.02)))


YOUN_CHOI = DesignProblem(
    "youn-choi",
    _campaign(
        {"a": _normal(5, 0.6), "b": _normal(5, 0.6)},
        _youn_choi,
        {"a.mean": {"low": 0, "high": 10}, "b.mean": {"low": 0, "high": 10}},
        threshold={"g1": 0, "g2": 0, "g3": 0},
        fails="below",
        target=PHI(-2),
        minimize="a.mean + b.mean",
    ),
    _youn_choi_truth,
    _youn_choi_least,
)

_BAND = np.linspace(7e9, 14e9, 36)
_STRIPS = {f"{part}{k}": _uniform(0, 0.05) for part in "wl" for k in range(6)}


def _taper(length, slope, er, h, **errors):
    """Six strips from 50 to 300 ohm. Lengths are in mm."""
    z, beta = 300, 2 * np.pi * _BAND * np.sqrt(er)[:, None] / 299_792_458e3
    for k in reversed(range(6)):
        nominal = 50 * 6 ** (slope + (1 - 2 * slope) * k / 5)
        width = 376.73 * 1.524 / (nominal * np.sqrt(2.5)) + errors[f"w{k}"]
        zc = (376.73 * h / (width * np.sqrt(er)))[:, None]
        t = 1j * np.tan(beta * (length / 6 + errors[f"l{k}"])[:, None])
        z = zc * (z + zc * t) / (zc + z * t)
    return _BAND, (z - 50) / (z + 50)


def _taper_truth(values):
    u = 2 * stats.qmc.Sobol(14, rng=0).random_base2(15).T - 1
    errors = dict(zip(_STRIPS, 0.05 * u[2:], strict=True))
    design = values["length.value"], values["slope.value"]
    s11 = _taper(*design, 2.5 + 0.14 * u[0], 1.524 * (1 + 0.05 * u[1]), **errors)[1]
    return float(np.mean(np.abs(s11).max(axis=1) > 10**-0.5))


TAPER = DesignProblem(
    "taper",
    _campaign(
        {"length": {"value": 8.0}, "slope": {"value": 0.2}}
        | {"er": _uniform(2.5, 0.14), "h": _uniform(1.524, "5%"), **_STRIPS},
        _taper,
        {"length.value": {"low": 6, "high": 10}, "slope.value": {"low": 0.1, "high": 0.3}},
        target=0.01,
        minimize="length.value",
    )
    | {"limit": {"upper": [[7e9, -10], [14e9, -10]], "unit": "dB"}},
    _taper_truth,
    lambda: 8.23,
)
PROBLEMS = {problem.name: problem for problem in (ONE, TWO, FILTER, YOUN_CHOI, TAPER)}
