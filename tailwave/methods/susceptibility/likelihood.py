"""The likelihood of censored thresholds, Π[F(failed) − F(passed)], or a density if exact."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.families import Family

_BLOCK = 200_000
# Over a narrower interval the difference of two F is mostly rounding, and the density is exact.
_NARROW = 1e-6


def log_mass(family: Family, low: Array, high: Array) -> Array:
    """ln[G(high) − G(low)], from the nearer tail."""
    standard, upper = family.standard, low + high > 0
    near, far = np.empty(low.shape), np.empty(low.shape)
    near[upper], far[upper] = standard.log_sf(low[upper]), standard.log_sf(high[upper])
    near[~upper] = standard.log_cdf(high[~upper])
    far[~upper] = standard.log_cdf(low[~upper])
    mass: Array = near + np.log(-np.expm1(np.minimum(far - near, -1e-300)))
    narrow = high - low < _NARROW
    width = np.maximum(high[narrow] - low[narrow], 1e-300)
    mass[narrow] = standard.log_pdf(low[narrow]) + np.log(width)
    return mass


@dataclass(frozen=True)
class Likelihood:
    """A function of (a, s), where z = eˢ·(t − centre)/width − a. It is concave in a and eˢ."""

    bench: Bench
    family: Family

    @cached_property
    def _frame(self) -> tuple[float, float]:
        t = self.family.axis(self.bench.levels)
        alone = 1 if self.family.logarithmic else abs(t[0]) or 1
        return float(np.median(t)), float(np.ptp(t) or alone)

    def standardised(self, levels: Array) -> Array:
        centre, width = self._frame
        return (self.family.axis(levels) - centre) / width

    def location_scale(self, a: Array, s: Array) -> tuple[Array, Array]:
        centre, width = self._frame
        scale = width * np.exp(-s)
        return centre + a * scale, scale

    @cached_property
    def _groups(self) -> list[tuple[Array, Array, Array]]:
        """Exact, left-censored, right-censored and bracketed units: both levels and the count."""
        bench = self.bench
        low, high = self.standardised(bench.passed), self.standardised(bench.failed)
        left, right = np.isinf(low), np.isinf(high)
        kinds = (bench.exact, left, right, ~(bench.exact | left | right))
        return [(low[kind], high[kind], bench.count[kind]) for kind in kinds]

    @cached_property
    def _jacobian(self) -> float:
        bench = self.bench
        slope = self.family.axis(bench.failed[bench.exact]) * self.family.logarithmic
        return float(-bench.count[bench.exact] @ (slope + np.log(self._frame[1])))

    def _block(self, a: Array, s: Array) -> Array:
        standard, b, a = self.family.standard, np.exp(s)[:, None], a[:, None]
        exact, left, right, both = self._groups
        densities = standard.log_pdf(b * exact[0] - a) + s[:, None]
        total: Array = densities @ exact[2] + self._jacobian
        if len(left[2]):
            total += standard.log_cdf(b * left[1] - a) @ left[2]
        if len(right[2]):
            total += standard.log_sf(b * right[0] - a) @ right[2]
        if len(both[2]):
            total += log_mass(self.family, b * both[0] - a, b * both[1] - a) @ both[2]
        return total

    def __call__(self, a: Array, s: Array) -> Array:
        """The log-likelihood."""
        a, s = np.broadcast_arrays(a, s)
        size, flat = max(_BLOCK // len(self.bench.count), 1), (a.ravel(), s.ravel())
        blocks = [self._block(*(v[i : i + size] for v in flat)) for i in range(0, a.size, size)]
        return np.concatenate(blocks).reshape(a.shape)
