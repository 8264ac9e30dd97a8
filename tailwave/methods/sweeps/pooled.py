"""The envelope where peaks move too far for any kriging to tell the level at one frequency.

How high a solve's nearest peak is, its *crest*, is still smooth in the inputs. Where that peak
lies is as good as random, so a solve's levels at neighbouring frequencies are as likely here. A
level is then a kriged crest plus one of the depths under their crests that the solves show nearby.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from tailwave.core.arrays import Array
from tailwave.methods.pool import weighted_quantile
from tailwave.methods.sweeps.fitted import split
from tailwave.methods.sweeps.shared import SharedKriging, search

_ROUGH = 2.0  # dB: with held-out errors under this, kriging each frequency is good enough
_SMOOTHER = 2.0  # times: crests must be predicted so much better than levels, or no peak moves
_PEAKS = 40  # of all solves, in the frequencies that are pooled: they fix a share to about 15%
_AROUND = 1 / 32  # of the sweep: a peak under half as prominent as another this near is noise
_STEPS = 4  # places that are worked out, from the middle of a pool of frequencies to its end
_DOUBT = 2.0  # on the share beyond the envelope: two deviations of the count of peaks on one side
_TOGETHER = 24  # places whose crests share a kriging
_MOST_POOL, _HALVINGS = 2**16, 16


def _peaks(levels: Array) -> list[Array]:
    """The columns of each solve's prominent peaks. It has at least its highest level."""
    from scipy.signal import find_peaks  # Half a second, which only a sweep should pay.

    heights = np.zeros_like(levels)
    for row, each in zip(heights, levels, strict=True):
        columns, about = find_peaks(each, prominence=_ROUGH)
        row[columns] = about["prominences"]
    tallest = maximum_filter1d(heights.max(axis=0), 2 * round(_AROUND * levels.shape[1]) + 1)
    kept = heights > tallest / 2
    kept[np.arange(len(levels)), levels.argmax(axis=1)] = True
    return [np.flatnonzero(row) for row in kept]


@dataclass(frozen=True)
class _Vicinity:
    """The `columns` that take the answer at the `middle`, from those within `reach` of it."""

    columns: Array
    middle: int
    reach: int

    def around(self, levels: Array, before: float = 1, after: float = 1) -> Array:
        """The columns of `levels` (..., m) from so many reaches before the middle to after it."""
        first, last = self.middle - round(before * self.reach), round(after * self.reach)
        return levels[..., max(first, 0) : self.middle + last + 1]


def _places(peaks: Array, errors: Array) -> Iterator[_Vicinity]:
    """Where the `peaks` of all solves lie within reach, and levels are ill predicted.

    A frequency that no solve's peak has met looks well predicted, so its neighbours count too.
    """
    start = 0
    while start < len(errors):
        nearest = peaks[np.abs(peaks - start).argmin()]
        reach = max(int(np.sort(np.abs(peaks - nearest))[:_PEAKS][-1]), 1)
        columns = np.arange(start, min(start + max(reach // _STEPS, 1), len(errors)))
        place = _Vicinity(columns, int(columns[len(columns) // 2]), reach)
        rough = place.around(errors, 1 / _STEPS, 1 / _STEPS).max() > _ROUGH
        if rough and abs(nearest - place.middle) <= _STEPS * reach:
            yield place
        start += len(columns)


def _levels(place: _Vicinity, levels: Array, own: Array, crests: Array, mass: float) -> Array:
    """The median, and the level that `mass` lies beyond with its bounds. `own` (n,) are the crests
    of the solves as the others predict them, and `crests` (k,) those of random points, rising."""
    order, weight = np.argsort(own), np.empty(len(own))
    # The solves were aimed, so each stands for the random points whose crests are nearest its own.
    parts = np.searchsorted(crests, (own[order][1:] + own[order][:-1]) / 2)
    weight[order] = np.diff(parts, prepend=0, append=len(crests)) / len(crests)
    weight = (weight + 1 / len(own)) / 2

    def solved(near: Array, share: float) -> float:
        each = np.repeat(weight, near.shape[1]) / near.shape[1]
        return float(weighted_quantile(near.ravel(), each, share, above=True))

    def beyond(near: Array, share: float) -> float:
        # A level between the peaks, such as a noise floor, need not rise with them.
        if (plain := solved(near, share)) < (solved(near, 0.9) + own.min()) / 2:
            return plain
        depths = (near - own[:, None]).ravel()
        low, high = crests[0] + depths.min(), crests[-1] + depths.max()
        for _ in range(_HALVINGS):
            level = (low + high) / 2
            under = np.searchsorted(crests, level - depths).mean() / len(crests)
            low, high = (level, high) if 1 - under > share else (low, level)
        return float(high)

    both, sides = place.around(levels), [place.around(levels, *s) for s in ((1, 0), (0, 1))]
    estimate = beyond(both, mass)
    # Peaks may stop short of this frequency: then no solve is high just to one side of it.
    seen = [place.around(levels, *s).max() for s in ((1 / _STEPS, 0), (0, 1 / _STEPS))]
    low = min(estimate, *seen, *(beyond(side, mass * _DOUBT) for side in sides))
    high = max(estimate, *(beyond(side, mass / _DOUBT) for side in sides))
    return np.array([min(solved(both, 0.5), estimate), estimate, low, high])


def pooled(
    levels: Array, errors: Array, x: Array, pool: Array, mass: float
) -> Iterator[tuple[Array, Array]]:
    """Columns at which pooling does better than kriging, each with `_levels`.

    `levels` (n, m) are in dB, the higher the worse, at the features `x` (n, d). `errors` (m,) are
    those of their kriging on held-out solves, and `pool` (k, d) has random features.
    """
    if errors.max() <= _ROUGH:
        return
    peaks = _peaks(levels)
    places = list(_places(np.concatenate(peaks), errors))
    for first in range(0, len(places), _TOGETHER):
        some = places[first : first + _TOGETHER]
        middles = np.array([place.middle for place in some])
        nearest = [each[np.abs(each - middles[:, None]).argmin(axis=1)] for each in peaks]
        crests, rows = np.take_along_axis(levels, np.array(nearest), 1), split(len(x))[0]
        kriging = SharedKriging(search(x[rows], crests[rows]), x, crests)
        own, drawn = kriging.left_out[0], np.sort(kriging.mean(pool[:_MOST_POOL]).T)
        for index, place in enumerate(some):
            error = np.sqrt(np.mean((own - crests)[:, index] ** 2))
            if _SMOOTHER * error < place.around(errors, 1 / _STEPS, 1 / _STEPS).max():
                found = _levels(place, levels, own[:, index], drawn[index], mass)
                yield place.columns, found + error * np.array([0, 0, -1, 1])
