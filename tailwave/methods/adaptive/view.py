"""What the surrogate makes of the whole law of the inputs, seen closely around the goal."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tailwave.methods.adaptive import mixture
from tailwave.methods.adaptive.mixture import Mixture
from tailwave.methods.adaptive.predictions import Predictions
from tailwave.methods.arrays import Array
from tailwave.methods.goal import Level, levels
from tailwave.methods.pool import BLOCK, rows_of, systematic, thin
from tailwave.methods.rounds import Problem
from tailwave.methods.surrogate import Surrogate

_FEWEST_IN_TAIL, _ELITE, _MOST_MOVES = 200, 1500, 8


@dataclass(frozen=True)
class View(Predictions):
    """The points `u` were thinned from a pool in which they weighed `grain`. The `goal` is on the
    scale of t."""

    u: Array
    grain: Array
    goal: list[Level]

    def doubt(self) -> float:
        """The weight expected on the wrong side of a level, over that of its tail: the largest."""
        return max(
            float(self.weight @ ndtr(-np.abs(self.scores(level)))) / max(self.mass(level), 1e-13)
            for level in self.goal
        )


def _goal(problem: Problem, surrogate: Surrogate, t: Array, weight: Array) -> list[Level]:
    found = levels(problem, surrogate.output(t), weight)
    return [Level(float(surrogate.latent(level.value)), level.above) for level in found]


def look(
    problem: Problem,
    surrogate: Surrogate,
    density: Mixture,
    pool: int,
    size: int,
    rng: np.random.Generator,
) -> View:
    """The mean is cheap, and is found on the `pool`; the deviation only on `size` of its points."""
    features = problem.space.features_at
    blocks = [(u.astype(np.float32), w) for u, w in mixture.sample(density, pool, rng)]
    weight = grain = np.concatenate([w for _, w in blocks])
    rows = np.arange(pool)
    if size < pool:
        mean = np.concatenate([surrogate.mean(features(u.astype(float))) for u, _ in blocks])
        values = np.array([level.value for level in _goal(problem, surrogate, mean, grain)])
        rows, weight = thin(mean, grain, values, size, rng)
    u, grain = rows_of(rows, (u for u, _ in blocks)).astype(float), grain[rows]
    mean, std = surrogate.predict(features(u))
    # The heavy points of the bulk take up what the sum is off by, and the tail stays as it is.
    weight = weight * (1 + (1 - weight.sum()) * grain / (weight @ grain))
    goal = [Predictions(weight, mean, std).level(p) for p in problem.probabilities]
    return View(weight, mean, std, u, grain, goal or _goal(problem, surrogate, mean, weight))


def _elite(view: View, level: Level, rng: np.random.Generator) -> tuple[Array, bool]:
    """Rows drawn from the tail, and whether it had to be widened to hold enough of them."""
    scores = view.scores(level) + 1
    least = np.partition(scores, -_FEWEST_IN_TAIL)[-_FEWEST_IN_TAIL]
    chance = view.weight * (scores >= least if least < 0 else ndtr(scores) * (scores > -2))
    return systematic(chance / chance.sum() * _ELITE, np.arange(len(chance)), rng), bool(least < 0)


def focus(problem: Problem, surrogate: Surrogate, rng: np.random.Generator) -> tuple[Mixture, View]:
    """A density on the goal's tails, by cross-entropy steps (Rubinstein, 1997), and a view."""
    density = mixture.broad(problem.space.dimension)
    for move in range(_MOST_MOVES):
        size = 2 * BLOCK if move else BLOCK
        view = look(problem, surrogate, density, size, size, rng)
        elites = [_elite(view, level, rng) for level in view.goal]
        density = mixture.around(view.u[np.concatenate([rows for rows, _ in elites])])
        if move and not any(widened for _, widened in elites):
            break
    return density, view
