"""What the surrogate expects of any design, on the same random points for each.

The margin of a point is its predicted stress less its threshold, on the surrogate's scale, signed
so that 0 or more fails. A design fails at most a share p of its units exactly when the margin that
p of them pass is under 0. That quantile keeps a slope where the share is 0 or 1 (Moustapha, Sudret,
Bourinet and Guillaume, Struct. Multidisc. Optim. 54, 2016).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.design.joint import JointCoordinates
from tailwave.methods.design.unsolvable import Unsolvable
from tailwave.methods.goal import BenchFailure, Threshold
from tailwave.methods.pool import sobol_normals, thin, weighted_quantile
from tailwave.methods.rounds import Problem
from tailwave.methods.surrogates.protocol import Surrogate

_POOL = 2**15
"""Points that fix a probability to a few per cent, which is less than the solves can."""
_FEW = 2**10
"""Points for one of the hundreds of looks that an optimiser takes."""
_SMOOTHING = np.exp(np.linspace(-0.2, 0.2, 9))
"""The quantile is averaged over these multiples of p, which irons out the points' own steps."""
_LEAST_REACH = 0.1
"""A tail reaches at least to the margin that this share of units pass."""
_UNSOLVED = 0.05
"""Of p: the share of a design's units whose solves may fail. The upper bound counts them all."""
_BEYOND_DOUBT = 0.1
"""A `trust` that leaves only the ground right beside good solves, or far from failed ones."""
_ROUNDING = 1e-9
_STREAM = 20


@dataclass(frozen=True)
class Sample:
    """n points: their normal scores `z`, `features` under some design, `weight` and `threshold`."""

    z: Array
    features: Array
    weight: Array
    threshold: Array

    def __getitem__(self, rows: Array | slice) -> "Sample":
        return Sample(*(part[rows] for part in vars(self).values()))


@dataclass(frozen=True)
class DesignForecast:
    """`problem` has the joint space of any one design, and `p` is the share that matters."""

    problem: Problem
    joint: JointCoordinates
    surrogate: Surrogate
    p: float
    y: Array
    """The stresses that were solved."""
    unsolvable: Unsolvable | None = None
    trust: float = 1.0
    """As in `Unsolvable.depth`."""

    @cached_property
    def pool(self) -> Sample:
        """Stretched to reach the tail: one at β deviations lies near the radius √(d + β²). A last
        coordinate picks the threshold of a unit from the bench."""
        space, d = self.problem.space, self.joint.uncertain
        stretch = math.hypot(1, ndtri(self.p) / math.sqrt(d + 1))
        u = sobol_normals(_POOL, d + 1, self.problem.generator((), _STREAM)) * stretch
        weight = np.exp((stretch**-2 - 1) * (u * u).sum(axis=1) / 2 + (d + 1) * math.log(stretch))
        padded = np.pad(u[:, :d], ((0, 0), (0, space.dimension - d)))
        z = padded if space.copula is None else space.copula.couple(padded)
        return Sample(z, space.features_at(padded), weight / _POOL, self._thresholds(u[:, d]))

    def _thresholds(self, scores: Array) -> Array:
        goal = self.problem.goal
        if isinstance(goal, Threshold):
            return np.full(len(scores), self.surrogate.latent(goal.level))
        assert isinstance(goal, BenchFailure)
        # The upper bound has to meet the target, so the bench's pessimistic curve counts.
        t = self.surrogate.latent(self.y)
        grid = np.linspace(t.min() - np.ptp(t), t.max() + np.ptp(t), _FEW)
        with np.errstate(all="ignore"):
            chance = np.nan_to_num(goal.susceptibility.pessimistic(self.surrogate.output(grid)))
        return np.asarray(np.interp(ndtr(scores), np.maximum.accumulate(chance), grid))

    @cached_property
    def even(self) -> Sample:
        """A few points that favour no design."""
        few = self.pool[:_FEW]
        return replace(few, weight=few.weight * _POOL / _FEW)

    def near(self, theta: Array) -> Sample:
        """A few points, dense where they decide the quantile of θ and of designs like it."""
        margin, rng = self.margins(theta, self.pool), self.problem.generator((), _STREAM + 1)
        level = np.array(self.passed(margin, self.pool.weight)[:1])
        rows, weight = thin(margin, self.pool.weight, level, _FEW, rng)
        return replace(self.pool[rows], weight=weight)

    def features(self, theta: Array, sample: Sample) -> Array:
        return self.joint.moved(sample.features, theta, sample.z)

    def signed(self, t: Array, sample: Sample) -> Array:
        return np.asarray((t - sample.threshold) * (1 if self.problem.above else -1))

    def margins(self, theta: Array, sample: Sample) -> Array:
        return self.signed(self.surrogate.mean(self.features(theta, sample)), sample)

    def passed(self, margin: Array, weight: Array) -> tuple[float, float]:
        """The margin that a share `p` of units pass, and the tail's reach beyond the median."""
        order = np.argsort(-margin)
        beyond = np.cumsum(weight[order]) - weight[order] / 2
        shares = np.outer([self.p, min(self.p, _LEAST_REACH), 0.5], _SMOOTHING)
        level, far, median = np.interp(shares, beyond, margin[order]).mean(axis=1)
        return float(level), float(far - median + _ROUNDING * (1 + abs(level)))

    def depths(self, theta: Array) -> tuple[Array, float]:
        """Of the `even` points under θ, in the region where solves fail; and the depth that as
        many pass as may."""
        if self.unsolvable is None:
            return np.empty(0), -math.inf
        depth = self.unsolvable.depth(self.features(theta, self.even), self.trust)
        order = np.argsort(-depth)
        passing = np.cumsum(self.even.weight[order])
        return depth, float(np.interp(_UNSOLVED * self.p, passing, depth[order]))

    def in_doubt(self, theta: Array) -> bool:
        """Whether θ lies so near to failed solves that its own may fail too."""
        return replace(self, trust=_BEYOND_DOUBT).depths(theta)[1] > 0

    def stricter(self, theta: Array, share: float) -> float:
        """The stress that this `share` of the units pass."""
        t = self.surrogate.mean(self.features(theta, self.pool))
        level = weighted_quantile(t, self.pool.weight, np.array([share]), self.problem.above)
        return float(self.surrogate.output(level)[0])

    def excess(self, theta: Array, sample: Sample) -> float:
        """That margin in units of that reach, which makes designs and scales comparable, and
        flattened far from 0. Infinite for an impossible θ."""
        try:
            level, reach = self.passed(self.margins(theta, sample), sample.weight)
        except InputError:
            return math.inf
        return math.asinh(level / reach)

    def failure(self, theta: Array) -> float:
        """The share of units that fail."""
        fails, weight = self.margins(theta, self.pool) >= 0, self.pool.weight
        # The weights do not sum to 1 exactly, which only the smaller side can afford.
        share = float(weight @ fails)
        return share if share < 0.5 else max(1 - float(weight @ ~fails), 0.5)
