"""The best design by the surrogate: sequential quadratic programming over the ranges (Kraft, 1988),
inside a branch and bound over the lists (Land and Doig, 1960)."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import minimize

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.design.designs import Designs
from tailwave.methods.design.forecast import DesignForecast, Sample

_STEP = 2e-3
"""Of a range, for slopes: long against the quantile's roughness, and short against its bends."""
_ITERATIONS, _TOLERANCE = 15, 3e-4
_SLACK = 1e-3
"""An excess under this counts as none, as the optimiser stops there."""
_IMPOSSIBLE = 1e3
"""What the optimiser is told of an impossible design: bad, yet finite."""


@dataclass(frozen=True)
class CostedDesign:
    """A design with its cost, its `DesignForecast.excess`, and its `depth` where solves fail."""

    theta: Array
    cost: float
    excess: float
    depth: float

    @property
    def solvable(self) -> bool:
        return self.depth <= _SLACK

    @property
    def feasible(self) -> bool:
        return self.solvable and self.excess <= _SLACK

    @property
    def rank(self) -> tuple[float, float, float]:
        """Lower is better: the cheaper of two that meet the aim, or else the less failing."""
        if not self.solvable:
            return 2, self.depth, self.excess
        return (0, self.cost, self.excess) if self.feasible else (1, self.excess, self.cost)


def cost_of(designs: Designs, theta: Array) -> float:
    """0 where no cost is given, and infinite where it has no value."""
    try:
        return designs.cost(theta) if designs.cost else 0.0
    except InputError:
        return math.inf


def judge(forecast: DesignForecast, theta: Array, sample: Sample) -> CostedDesign:
    cost = cost_of(forecast.joint.designs, theta)
    excess = forecast.excess(theta, sample) if cost < math.inf else math.inf
    depth = forecast.depths(theta)[1] if excess < math.inf else _IMPOSSIBLE
    return CostedDesign(theta, cost, excess, depth)


def _descend(function: Callable[[Array], float], start: Array, box: Array, **more: object) -> Array:
    with warnings.catch_warnings(action="ignore"):  # Of steps that it clips to the bounds.
        options = {"maxiter": _ITERATIONS, "ftol": _TOLERANCE, "eps": _STEP}
        found = minimize(function, start, method="SLSQP", bounds=box, options=options, **more).x
    return np.asarray(np.clip(np.where(np.isfinite(found), found, start), *box.T))


def _relaxed(forecast: DesignForecast, sample: Sample, start: Array, box: Array) -> CostedDesign:
    """The best design in a `box` (k, 2) of the unit cube, with each list taken as a range."""
    designs = forecast.joint.designs

    @cache
    def judged(shares: tuple[float, ...]) -> CostedDesign:
        return judge(forecast, designs.at(np.array(shares)), sample)

    def excess(shares: Array) -> float:
        return min(judged(tuple(shares)).excess, _IMPOSSIBLE)

    def cost(shares: Array) -> float:
        return min(cost_of(designs, designs.at(shares)) / scale, 1 / _TOLERANCE**2)

    solved = [{"type": "ineq", "fun": lambda shares: -judged(tuple(shares)).depth}]
    solved = solved if forecast.unsolvable else []
    tried = [np.clip(start, *box.T)]
    if not np.ptp(box, axis=1).any():
        return judged(tuple(tried[0]))
    if designs.cost is not None:
        # The cost's change across the ranges, at its slope here.
        steps = np.clip(tried[0] + _STEP * np.vstack([np.eye(len(box)), -np.eye(len(box))]), 0, 1)
        costs = np.array([cost_of(designs, designs.at(shares)) for shares in steps])
        scale = float(np.ptp(costs[np.isfinite(costs)]) if np.isfinite(costs).any() else 0)
        scale = scale / _STEP or 1.0
        met = [{"type": "ineq", "fun": lambda shares: -excess(shares)}, *solved]
        tried.append(_descend(cost, tried[0], box, constraints=met))
    if designs.cost is None or not any(judged(tuple(shares)).feasible for shares in tried[1:]):
        tried.append(_descend(excess, tried[-1], box, constraints=solved))
        if designs.cost is not None and judged(tuple(tried[-1])).feasible:
            tried.append(_descend(cost, tried[-1], box, constraints=met))
    return min((judged(tuple(shares)) for shares in tried), key=lambda found: found.rank)


def _branches(designs: Designs, theta: Array, box: Array) -> list[Array]:
    """The two boxes beside the value that lies farthest from a level, the nearer one last."""
    shares, nearest = designs.shares(theta), designs.shares(designs.nearest(theta))
    gaps = np.abs(shares - nearest) * [bool(v.levels) for v in designs.variables]
    if gaps.max() < _STEP / 2:
        return []
    place = int(gaps.argmax())
    levels = np.array([*map(designs.variables[place].share, designs.variables[place].levels)])
    lower, upper = box.copy(), box.copy()
    lower[place, 1] = levels[levels < shares[place]].max()
    upper[place, 0] = levels[levels > shares[place]].min()
    return [lower, upper] if nearest[place] > shares[place] else [upper, lower]


def improve(
    forecast: DesignForecast, starts: Sequence[Array], nodes: int, held: Sequence[int] = ()
) -> CostedDesign:
    """The best design that can be reached from any of the `starts`, each of them allowed.

    From each, the search of the lists looks at so many `nodes` once it has come to a design. The
    variables at the places `held` stay as they are.
    """
    designs, found = forecast.joint.designs, []
    for start in starts:
        sample = forecast.near(start)
        best, left, arrived = judge(forecast, start, sample), nodes, False
        shares, box = designs.shares(start), np.tile([0.0, 1.0], (len(start), 1))
        box[list(held)] = shares[list(held), None]
        stack = [(shares, box)]
        while stack and (left > 0 or not arrived):
            shares, box = stack.pop()
            bound, left = _relaxed(forecast, sample, shares, box), left - arrived
            if bound.rank >= best.rank:
                continue
            boxes = _branches(designs, bound.theta, box)
            stack += [(designs.shares(bound.theta), branch) for branch in boxes]
            if not boxes:
                best, arrived = bound, True
        found.append(replace(best, theta=designs.nearest(best.theta)))
    return min(found, key=lambda candidate: candidate.rank)
