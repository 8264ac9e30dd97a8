"""Cross-fitting: every solve is predicted by a chaos that never saw it, so its error is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.distributions.space import Space
from tailwave.methods.hypercube import grow
from tailwave.methods.rounds import IMPORTED, Problem, Round, Solved, own
from tailwave.methods.surrogates.chaos.polynomials import Polynomials
from tailwave.methods.surrogates.chaos.sparse import Chaos, fit
from tailwave.methods.surrogates.chaos.tails import tamed

# A small design cannot spare a fifth of its solves, and its fits are cheap.
_FOLDS, _MORE_FOLDS, _FEW_SOLVES = 5, 10, 150
_FARTHEST = 4  # deviations: an imported solve further out would steer the polynomials


def coordinates(space: Space, u: Array) -> Array:
    """Independent ones, in which the polynomials are orthonormal."""
    return space.features_at(u) if space.copula is None else u


def _families(space: Space) -> list[Polynomials]:
    return [Polynomials.of(m if space.copula is None else None) for m in space.marginals]


def _normals(space: Space, rounds: Sequence[Solved]) -> Array:
    return np.vstack([np.empty((0, space.dimension)), *(s.round.state["u"] for s in own(rounds))])


def design_round(problem: Problem, rounds: Sequence[Solved], size: int, reason: str) -> Round:
    """A hypercube that keeps its normals: dependent discrete values would not give them back."""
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
    """A chaos for each fold, fitted to the other folds.

    `outputs` gives (solves, outputs) for a round. Imported solves are not random, so they only
    train.
    """
    u, y = _normals(space, rounds), np.concatenate([outputs(solved) for solved in own(rounds)])
    good = np.isfinite(y).all(axis=1)
    u, y = u[good], y[good]
    count = min(_MORE_FOLDS if len(y) <= _FEW_SOLVES else _FOLDS, len(y))
    fold = np.arange(len(y)) % count
    for solved in rounds:
        if solved.round.kind == IMPORTED:
            at, more = space.normals(solved.round.x), outputs(solved)
            likely = (np.abs(at) < _FARTHEST).all(axis=1) & np.isfinite(more).all(axis=1)
            u, y = np.vstack([u, at[likely]]), np.vstack([y, more[likely]])
    fold = np.append(fold, np.full(len(y) - len(fold), -1))
    t, polynomials, folds = coordinates(space, u), _families(space), []
    for k in range(count):
        seen = fold != k
        chaos = fit(polynomials, t[seen], y[seen])
        chaos = tamed(chaos, u[seen], y[seen], partial(coordinates, space))
        folds.append(Fold(chaos, t[~seen], y[~seen]))
    return folds
