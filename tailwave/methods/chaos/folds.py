"""Cross-fitting: every solve is predicted by a chaos that never saw it, so its error is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.chaos.polynomials import Polynomials
from tailwave.methods.chaos.sparse import Chaos, fit
from tailwave.methods.hypercube import grow
from tailwave.methods.laws.space import Space
from tailwave.methods.rounds import IMPORTED, Problem, Round, Solved, own


def coordinates(space: Space, u: Array) -> Array:
    """Independent ones, in which the polynomials are orthonormal."""
    return space.features_at(u) if space.copula is None else u


def families(space: Space) -> list[Polynomials]:
    return [Polynomials.of(m if space.copula is None else None) for m in space.marginals]


def _normals(space: Space, rounds: Sequence[Solved]) -> Array:
    return np.vstack([np.empty((0, space.dimension)), *(s.round.state["u"] for s in own(rounds))])


def hypercube_round(problem: Problem, rounds: Sequence[Solved], size: int, reason: str) -> Round:
    before = _normals(problem.space, rounds)
    u = grow(before, len(before) + size, problem.generator(rounds))
    return Round("hypercube", reason, problem.space.values(u), np.full(size, 1 / size), {"u": u})


@dataclass(frozen=True)
class Fold:
    """The points `t` and outputs `y` that `chaos` was not fitted to."""

    chaos: Chaos
    t: Array
    y: Array


def cross_fit(
    space: Space, rounds: Sequence[Solved], outputs: Callable[[Solved], Array]
) -> list[Fold]:
    """`outputs` gives a row per solve. Imported solves are not random, so they only train."""
    t = coordinates(space, _normals(space, rounds))
    y = np.concatenate([outputs(solved) for solved in own(rounds)])
    good = np.isfinite(y).all(axis=1)
    t, y = t[good], y[good]
    count = min(10 if len(y) <= 150 else 5, len(y))
    held, fold = len(y), np.arange(len(y)) % count
    for solved in rounds:
        if solved.round.kind == IMPORTED and (more := outputs(solved)).shape[1] == y.shape[1]:
            u = space.normals(solved.round.x)
            likely = (np.abs(u) < 4).all(axis=1) & np.isfinite(more).all(axis=1)
            t, y = np.vstack([t, coordinates(space, u[likely])]), np.vstack([y, more[likely]])
    fold, polynomials = np.append(fold, np.full(len(y) - held, -1)), families(space)
    return [
        Fold(fit(polynomials, t[fold != k], y[fold != k]), t[fold == k], y[fold == k])
        for k in range(count)
    ]
