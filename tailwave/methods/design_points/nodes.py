"""The nodes of conditional FORM: values of one input, or of a unit's threshold, with weights."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.methods.distributions.marginals import Continuous, Discrete, Marginal
from tailwave.methods.goal import Threshold
from tailwave.methods.rounds import Problem

# By default. Sixteen arcs give an azimuth's sum to 0.1%, and 15 Hermite nodes a threshold's.
MIDPOINTS, HERMITE = 16, 15
_FARTHEST = 230.0  # the arsinh of the largest level that a threshold is sought at, 1e100
_HALVINGS = 80


@dataclass(frozen=True)
class Nodes:
    """`values` (m,) with their `weights` (m,), and at each the `problems` of plain FORM.

    `column` is the input that is held at its normal `scores` (m,); None for the threshold.
    """

    values: Array
    weights: Array
    scores: Array
    problems: list[Problem]
    column: int | None

    @property
    def dimension(self) -> int:
        """Of the inputs that stay free."""
        return self.problems[0].space.dimension - (self.column is not None)

    def points(self, node: int, u: Array) -> Array:
        """The inputs' values at a `node`, from the free ones' normals `u` (n, dimension)."""
        if self.column is not None:
            u = np.insert(u, self.column, self.scores[node], axis=1)
        return self.problems[node].space.values(u)


def _hermite(count: int) -> tuple[Array, Array]:
    scores, weights = np.polynomial.hermite_e.hermegauss(count)
    return scores, weights / weights.sum()


def _rule(marginal: Marginal, count: int | None) -> tuple[Array, Array]:
    """Normal scores and weights: every value of a discrete distribution, the midpoints of equally
    likely slices of a bounded one, which suit an angle, and Gauss-Hermite nodes of any other."""
    if isinstance(marginal, Discrete):
        return marginal.score(marginal.values), marginal.probabilities
    if isinstance(marginal, Continuous) and np.isfinite(marginal.support).all():
        count = count or MIDPOINTS
        return ndtri((np.arange(count) + 0.5) / count), np.full(count, 1 / count)
    return _hermite(count or HERMITE)


def _thresholds(problem: Problem, shares: Array) -> Array:
    """The levels of the stress at which these `shares` of the units have failed, by bisection."""
    assert problem.susceptibility is not None
    if not problem.susceptibility.has_curve:
        raise InputError(
            "analysis.method: FORM and SORM need a curve of the thresholds, and the tested units "
            'give only bounds. Use method = "adaptive".'
        )
    low, high = np.full((2, len(shares)), [[-_FARTHEST], [_FARTHEST]])
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        with np.errstate(all="ignore"):
            short = problem.susceptibility.central(np.sinh(middle)) < shares
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.asarray(np.sinh(high))


def is_conditional(problem: Problem) -> bool:
    return "condition" in problem.options or problem.threshold is None


def nodes_of(problem: Problem) -> Nodes:
    """On the input that `condition` names, or else on the susceptibility."""
    count, space = problem.options.get("nodes"), problem.space
    if problem.threshold is None:
        scores, weights = _hermite(count or HERMITE)
        # Beyond this, 1 − Φ vanishes in rounding, and so is the weight.
        kept = np.abs(scores) < 7
        levels = _thresholds(problem, ndtr(scores[kept]))
        problems = [replace(problem, goal=Threshold(float(level))) for level in levels]
        return Nodes(levels, weights[kept], scores[kept], problems, None)
    column = space.inputs[problem.options["condition"]].start
    scores, weights = _rule(space.marginals[column], count)
    values = space.marginals[column].value(scores)
    return Nodes(values, weights, scores, [problem] * len(scores), column)
