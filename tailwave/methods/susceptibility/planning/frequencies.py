"""The frequencies at which the units are likeliest to fail."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.plan import FrequencyToTest
from tailwave.methods.pool import weighted_quantile

_HALF_BAND = 0.05  # of a frequency: about what the standards' steps of 1 to 10% resolve
_MOST, _LEAST_SHARE = 5, 0.05


def first_frequencies(hertz: Array, weight: Array, tested: Array | None) -> list[FrequencyToTest]:
    """The bands that hold most of the failures, which lie at `hertz` (n,) with `weight` (n,)."""
    kept = (hertz > 0) & (weight > 0)
    order = np.argsort(hertz[kept])
    hertz, left = hertz[kept][order], weight[kept][order] / weight[kept].sum()
    axis, found = np.log(hertz), list[FrequencyToTest]()
    stops = np.searchsorted(axis, axis + 2 * _HALF_BAND, "right")
    while len(found) < _MOST and left.any():
        total = np.append(0, np.cumsum(left))
        start = int(np.argmax((total[stops] - total[:-1]) * (left > 0)))
        band = slice(start, stops[start])
        if (share := left[band].sum()) < _LEAST_SHARE and found:
            break
        held = hertz[band][left[band] > 0]
        middle = float(weighted_quantile(hertz[band], left[band] / share, 0.5))
        near = tested is not None and np.abs(np.log(tested / middle)).min() <= _HALF_BAND
        found.append(
            FrequencyToTest(
                frequency=middle,
                band=(float(held[0]), float(held[-1])),
                share=min(float(share), 1.0),
                tested=None if tested is None else bool(near),
            )
        )
        left[band] = 0
    return found
