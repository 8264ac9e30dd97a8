"""One search for a design point: the point of G = 0 nearest the origin.

It is the improved Hasofer-Lind-Rackwitz-Fiessler iteration (Zhang and Der Kiureghian, 1995), whose
steps must lower the merit |u|²/2 + c·|G|. On a curved boundary that iteration crawls, so its unit
metric is updated by damped BFGS (Nocedal and Wright, Numerical Optimization, chapter 18).
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.linalg import norm

from tailwave.core.arrays import Array

FARTHEST = 9.0
"""Beyond this, probabilities are under 1e-19."""
ON_BOUNDARY = 0.1
"""A search that stops this near the boundary has reached it, if not at a design point."""
_LONGEST_STEP = 3.0  # a slope says nothing of what lies further off
_MOST_ITERATIONS = 30  # over twice what a smooth boundary takes
_BACKTRACK, _SHORTEST_REACH = 0.4, 0.02  # a refused step shrinks by this, five times at most
_DAMPING = 0.2  # Powell's, which keeps the metric positive definite
_WORST_CONDITION = 1e6  # of the metric, beyond which it starts afresh
_MOST_BLUR = 0.3  # radians that noise may excuse between a point and its normal
_STALLED_TOLERANCE = 0.05  # a stalled search this near its normal has β right to 0.001
_KINK = 0.01  # of the slope: a smaller change across a ridge is no kink
_SAME_MOVE = 0.1  # of its length


class Phase(IntEnum):
    """The first five wait for solves. The numbers are stored."""

    FORWARD = 0
    BACKWARD = 1
    TRIAL = 2
    CORRECTION = 3
    RIDGE = 4
    CONVERGED = 5
    STALLED = 6
    DROPPED = 7


@dataclass(frozen=True)
class Differences:
    """The finite `step`, the `noise` of G, and how far off its normal a design point may lie."""

    step: float
    noise: float
    tolerance: float

    def slope_error(self, slope: Array) -> float:
        """The error that the noise leaves in a gradient, over its length."""
        return float(np.sqrt(2 * len(slope)) * self.noise / (self.step * norm(slope)))


@dataclass(frozen=True)
class Search:
    """`u` is the last point with a known `slope`, and `trial` the next, which `reach` of `move`
    gave. `g` and `trial_g` are G at those two."""

    u: Array
    g: float
    slope: Array
    metric: Array
    multiplier: float
    move: Array
    reach: float
    trial: Array
    trial_g: float
    phase: int = Phase.FORWARD
    iterations: int = 0

    @classmethod
    def starting(cls, u: Array, g: float) -> "Search":
        """At `u` (d,), where G is `g`."""
        return cls(u, g, 0 * u, np.eye(len(u)), 0.0, 0 * u, 1.0, u, g)

    @property
    def active(self) -> bool:
        return self.phase < Phase.CONVERGED

    @property
    def gap(self) -> float:
        """The distance to the boundary, were it flat."""
        return float(abs(self.g) / norm(self.slope)) if self.slope.any() else np.inf

    @property
    def normal(self) -> Array:
        """α, which points to failure."""
        return np.asarray(-self.slope / norm(self.slope))

    @property
    def beta(self) -> float:
        """Signed. On the boundary it is the distance itself, which holds at a kink too."""
        flat = float(self.normal @ self.u + self.g / norm(self.slope))
        return flat if self.active else float(np.copysign(norm(self.landing), flat))

    @property
    def landing(self) -> Array:
        """(d,): `u` moved along the normal to the boundary, were it flat."""
        return np.asarray(self.u + self.g / norm(self.slope) * self.normal)

    def wanted(self, step: float) -> Array:
        """The points to solve next: the trial (1, d), or its finite differences (d, d)."""
        if self.phase in (Phase.TRIAL, Phase.CORRECTION):
            return self.trial[None]
        return self.trial + (-step if self.phase == Phase.BACKWARD else step) * np.eye(len(self.u))


def _updated_metric(search: Search, slope: Array) -> Array:
    """(d, d): the BFGS update of the Lagrangian's Hessian, given the `slope` at the trial."""
    s = search.trial - search.u
    y, bent = s + search.multiplier * (slope - search.slope), search.metric @ s
    if not s.any():
        return np.eye(len(s))
    if s @ y < _DAMPING * s @ bent:
        y = bent + (1 - _DAMPING) * (s @ bent) / (s @ bent - s @ y) * (y - bent)
    metric: Array = search.metric - np.outer(bent, bent) / (s @ bent) + np.outer(y, y) / (s @ y)
    return metric if np.linalg.cond(metric) < _WORST_CONDITION else np.eye(len(s))


def _settled(search: Search, differences: Differences, slack: float = 1) -> bool:
    """Whether the point is on the boundary and on its own normal, as far as noise can tell."""
    aside = norm(search.u - (search.normal @ search.u) * search.normal)
    blur = norm(search.u) * min(
        differences.slope_error(search.slope) + differences.step / 2, _MOST_BLUR
    )
    tolerance = slack * differences.tolerance
    noise = 3 * differences.noise / norm(search.slope)
    return bool(aside < tolerance + blur and search.gap < tolerance / 3 + noise)


def _stopped(search: Search, differences: Differences) -> Search:
    near = search.slope.any() and _settled(
        search, differences, slack=max(_STALLED_TOLERANCE / differences.tolerance, 1)
    )
    return replace(search, phase=Phase.CONVERGED if near else Phase.STALLED)


def _trying(search: Search, trial: Array, phase: Phase, reach: float) -> Search:
    trial = trial * FARTHEST / max(float(norm(trial)), FARTHEST)
    return replace(search, trial=trial, phase=phase, reach=reach)


def _stepping(search: Search, move: Array) -> Search:
    move = move * _LONGEST_STEP / max(float(norm(move)), _LONGEST_STEP)
    return _trying(replace(search, move=move), search.u + move, Phase.TRIAL, 1)


def _after_slope(search: Search, g: Array, differences: Differences) -> Search:
    """Takes in the finite differences `g` (d,), and solves the quadratic step of the search."""
    forward = search.phase == Phase.FORWARD
    slope = (g - search.trial_g) / (differences.step if forward else -differences.step)
    if forward and np.isnan(slope).any():
        return replace(search, phase=Phase.BACKWARD)
    if not norm(slope) > 0:
        return _stopped(search, differences)
    metric, u, iterations = _updated_metric(search, slope), search.trial, search.iterations + 1
    search = replace(
        search, u=u, g=search.trial_g, slope=slope, metric=metric, iterations=iterations
    )
    if _settled(search, differences):
        return replace(search, phase=Phase.CONVERGED)
    if iterations >= _MOST_ITERATIONS or norm(u) > 0.999 * FARTHEST < norm(search.landing) / 1.01:
        return _stopped(search, differences)
    by_u, by_slope = np.linalg.solve(metric, np.column_stack([u, slope])).T
    multiplier = (search.g - slope @ by_u) / (slope @ by_slope)
    return _stepping(replace(search, multiplier=multiplier), -by_u - multiplier * by_slope)


def _after_ridge(search: Search, g: Array, differences: Differences) -> Search:
    """Steps to the nearest point where the planes on both sides of a kink are 0."""
    other = (g - search.trial_g) / differences.step
    if not norm(search.slope - other) > _KINK * norm(search.slope):
        return _stopped(search, differences)
    levels = [search.slope @ search.u - search.g, other @ search.trial - search.trial_g]
    move = np.linalg.lstsq(np.array([search.slope, other]), levels)[0] - search.u
    # Reaching the same kink twice from one point would only repeat these solves.
    if norm(move - search.move) < _SAME_MOVE * norm(move) or search.iterations >= _MOST_ITERATIONS:
        return _stopped(search, differences)
    along = replace(search, metric=np.eye(len(g)), iterations=search.iterations + 1)
    return _stepping(along, move)


def _after_trial(search: Search, g: float, differences: Differences) -> Search:
    """Accepts a trial that lowers the merit; else corrects it, or backtracks."""
    u, trial, steepness = search.u, search.trial, norm(search.slope)
    c = 2 * max(abs(search.multiplier), float(norm(u) / steepness))
    if trial @ trial / 2 + c * abs(g) < u @ u / 2 + c * (abs(search.g) + differences.noise):
        return replace(search, trial_g=g, phase=Phase.FORWARD)
    # A good step along a curved boundary leaves it. One solve tells whether it can be led back.
    if search.phase == Phase.TRIAL and abs(g) / steepness < search.reach * norm(search.move):
        return _trying(
            search, trial + g / steepness * search.normal, Phase.CORRECTION, search.reach
        )
    reach = _BACKTRACK * search.reach
    if reach < _SHORTEST_REACH:
        if search.gap > ON_BOUNDARY and not np.isnan(g):
            return replace(search, trial_g=g, phase=Phase.RIDGE)
        return _stopped(search, differences)
    return _trying(search, u + reach * search.move, Phase.TRIAL, reach)


def advance(search: Search, g: Array, differences: Differences) -> Search:
    """`g` is G at the points that the search `wanted`, NaN where a solve failed."""
    if search.phase in (Phase.FORWARD, Phase.BACKWARD):
        return _after_slope(search, g, differences)
    if search.phase == Phase.RIDGE:
        return _after_ridge(search, g, differences)
    return _after_trial(search, float(g[0]), differences)
