"""The chance that a unit fails under each solved sweep, if that were raised or lowered.

A unit fails if the sweep passes its threshold at any frequency. At one frequency that is a normal
probability p, whose hazard is H = −ln(1 − p). The hazard of any of them lies between the largest
and the sum, since the thresholds are positively correlated. Where it lies between the two is found
by sampling the union (Owen, Maximov and Chertkov, Electron. J. Statist. 13, 2019).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp, softmax

from tailwave.core.arrays import Array
from tailwave.methods.susceptibility.swept.profile import Profile
from tailwave.methods.susceptibility.swept.skew import score

# The gains at which a sweep is tried, in spreads of the threshold, from its touching the 5% levels.
GAINS = np.array([-40, -20, -12, -8, -5.5, -4, -3, -2, -1, 0, 1, 2, 3.5, 6])
_MOST_SWEEPS = 64
_FEWEST_PEAKS = 12  # that are kept of a sweep, and enough for a bench of `_FEW` frequencies
_FEW = 5
_FAR_UNDER = 4.0  # spreads under the worst margin: a frequency there adds next to no failures
_CELLS = 3  # between two tested frequencies, each of which gives its worst point
_UNION_DRAWS = 200
_NOTHING = -1e3  # the log of a stress of 0
_SUREST = 8.0  # a normal score

LogSweep = tuple[Array, Array]
"""Frequencies in Hz, and the log of the stress at each in the bench's linear unit."""


def _peaks(profile: Profile, sweep: LogSweep) -> tuple[Array, Array]:
    """The frequencies that come nearest to the 5% levels, and the log stress there."""
    hertz, stress = sweep[0], np.maximum(sweep[1], _NOTHING)
    margin = stress + profile.weighting(hertz)
    outside = np.sign(hertz - np.clip(hertz, *profile.hertz[[0, -1]]))
    cell = (profile.place(hertz) * _CELLS).round() + 2 * outside
    order = np.argsort(-margin, kind="stable")
    best = order[np.sort(np.unique(cell[order], return_index=True)[1])]
    kept = best[:_FEWEST_PEAKS]
    if (size := len(profile.hertz)) > _FEW:
        # A broad sweep may fail a unit at any tested frequency, and a comb between any two.
        rising = np.argsort(hertz)
        tested = rising[
            np.interp(profile.hertz, hertz[rising], range(len(hertz))).round().astype(int)
        ]
        more = np.setdiff1d([*best[:size], *tested], kept)
        kept = np.append(
            kept, more[margin[more] > margin.max() - _FAR_UNDER * profile.spread.max()]
        )
    return hertz[kept], stress[kept]


def _overlap(scores: Array, rows: Array, root: Array, rng: np.random.Generator) -> Array:
    """From 0, if one of the events holds all the others, to 1 if they are independent; (g,).

    Event j at gain i is rows[j]·z ≤ scores[i, j], for z ~ N(0, root·root'). `scores` (g, p) are in
    standard deviations, and `rows` is (p, k).
    """
    roots = rows @ root
    roots /= np.linalg.norm(roots, axis=1, keepdims=True)
    free = rng.standard_normal((_UNION_DRAWS, roots.shape[1])) @ roots.T
    log_p, draws = log_ndtr(scores), np.arange(_UNION_DRAWS)
    edges = np.cumsum(softmax(log_p, axis=1), axis=1)
    chosen = ((draws[:, None] + 0.5) / _UNION_DRAWS > edges[:, None, :-1]).sum(axis=2)
    inside = ndtri_exp(
        np.take_along_axis(log_p, chosen, 1) + np.log(rng.uniform(size=_UNION_DRAWS))
    )
    values = free + (inside - free[draws, chosen])[..., None] * (roots @ roots.T)[chosen]
    met = np.maximum((values <= scores[:, None] + 1e-9).sum(axis=2), 1)
    union = np.minimum(np.exp(log_p).sum(axis=1) * (1 / met).mean(axis=1), 1 - 1e-9)
    hazards = -log_ndtr(-scores)
    largest, rest = hazards.max(axis=1), hazards.sum(axis=1) - hazards.max(axis=1)
    overlap = np.clip((-np.log1p(-union) - largest) / np.maximum(rest, 1e-300), 0, 1)
    # Where nearly all units fail, the sample cannot tell, and the last that could holds.
    clear = max(int((union < 0.7).sum()), 1)
    return np.append(overlap[:clear], np.full(len(overlap) - clear, overlap[clear - 1]))


@dataclass(frozen=True, eq=False)
class Shapes:
    """The sweeps of n solves, of which s stand for all in order of their referred stress.

    `stress` (n,) is the log of the number that the method saw of each solve, and `group` (n,) the
    index of the sweep that stands for it. `own` (s,) is that sweep's own such number. `hertz` and
    `peaks` have its worst frequencies and the log stress there, the worst first.
    """

    profile: Profile
    stress: Array
    group: Array
    own: Array
    hertz: Sequence[Array]
    peaks: Sequence[Array]

    @classmethod
    def of(cls, profile: Profile, sweeps: Sequence[LogSweep], stress: Array) -> "Shapes":
        """The highest sweeps all stand for themselves, and the lower ones for ever more others."""
        referred = [np.max(levels + profile.weighting(hertz)) for hertz, levels in sweeps]
        order, size = np.argsort(referred, kind="stable")[::-1], len(sweeps)
        even = min(size, _MOST_SWEEPS)
        growing = np.geomspace(1, size - even + 1, even + 1) - 1 + np.arange(even + 1)
        edges = np.unique(growing.round().astype(int))
        group = np.empty(size, int)
        group[order] = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        chosen = order[(edges[:-1] + edges[1:]) // 2]
        hertz, peaks = zip(*(_peaks(profile, sweeps[i]) for i in chosen), strict=True)
        stress = np.maximum(stress, _NOTHING)
        return cls(profile, stress, group, stress[chosen], hertz, peaks)

    @property
    def worst(self) -> Array:
        """Each sweep's worst frequency, (s,)."""
        return np.array([hertz[0] for hertz in self.hertz])

    @cached_property
    def _gains(self) -> Array:
        """The log gains (s, g) on each sweep."""
        profile = self.profile
        referred = [peaks[0] for peaks in self.peaks] + profile.weighting(self.worst)
        return np.asarray((profile.weak.min() - referred)[:, None] + GAINS * profile.spread.mean())

    @property
    def levels(self) -> Array:
        """What the method would have seen of each sweep at each gain, as logs, (s, g)."""
        return np.asarray(self.own[:, None] + self._gains)

    @cached_property
    def scores(self) -> Array:
        """Φ⁻¹ of the share of units that fail, for each sweep, draw and gain: (s, d, g)."""
        profile, rng, found = self.profile, np.random.default_rng(0), []
        typical = np.argsort(profile.skew)[len(profile.skew) // 2]
        variances, beside = (np.diagonal(profile.covariance, i, 1, 2).copy() for i in (0, 1))
        root = np.linalg.cholesky(profile.covariance.mean(axis=0))
        for hertz, peaks, gains in zip(self.hertz, self.peaks, self._gains, strict=True):
            between = np.maximum(
                1 - abs(profile.place(hertz)[:, None] - range(len(profile.hertz))), 0
            )
            spread = between @ profile.spread
            rows = between * profile.spread / spread[:, None]
            d = (peaks + gains[:, None] - between @ profile.centre) / spread
            kinds = np.arange(profile.skew.max() + 1)
            z = score(np.tile(d, (len(kinds), 1, 1)), kinds)[profile.skew]
            # A frequency lies between two tested ones, so a row has no other terms.
            deviations = np.sqrt(
                variances @ rows.T**2 + 2 * beside @ (rows[:, 1:] * rows[:, :-1]).T
            )
            each = np.clip((z - (profile.mean @ rows.T)[:, None]) / deviations[:, None], -30, 30)
            alike = profile.skew == profile.skew[typical]
            overlap = _overlap(each[alike].mean(axis=0), rows, root, rng)
            hazards = -log_ndtr(-each)
            hazard = (1 - overlap) * hazards.max(axis=2) + overlap * hazards.sum(axis=2)
            found.append(np.minimum(ndtri(-np.expm1(-hazard)), _SUREST))
        return np.maximum.accumulate(found, axis=2)
