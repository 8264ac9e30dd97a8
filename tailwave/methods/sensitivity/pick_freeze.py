"""Sobol indices from the solver alone, by pick-freeze (Saltelli and others, 2010; Jansen, 1999).

A block of solves is a point A, a point B, and A with each input in turn taken from B. The pairs
of a round form a Latin hypercube. The intervals take them as independent, so err on the wide side.
"""

from collections.abc import Sequence

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.bootstrap import bootstrap
from tailwave.methods.growth import Finding, grow_sample
from tailwave.methods.hypercube import hypercube
from tailwave.methods.rounds import Problem, Round, Solved, Step, own, stacked
from tailwave.methods.sensitivity.indices import finding, in_shares, undefined

_ENOUGH_BLOCKS = 64


def _draw(problem: Problem, rounds: Sequence[Solved], size: int, reason: str) -> Round:
    d = problem.space.dimension
    pairs = hypercube(size // (d + 2), 2 * d, problem.generator(rounds))[:, None]
    from_b = np.vstack([np.zeros(d), np.ones(d), np.eye(d)]) > 0
    u = np.where(from_b, pairs[..., d:], pairs[..., :d]).reshape(-1, d)
    return Round("pick-freeze", reason, problem.space.values(u), np.full(size, 1 / size))


def _indices(means: Array) -> list[Array]:
    mean, square, first, total = means
    return [first / (square - mean**2), total / (square - mean**2)]


def _analyse(problem: Problem, rounds: Sequence[Solved]) -> Finding:
    y = stacked(own(rounds))[1].reshape(-1, problem.space.dimension + 2)
    y = y[~np.isnan(y).any(axis=1)]
    if nothing := undefined(problem, y):
        return nothing
    z = ((y - y.mean()) / y.std()).T
    a, b, mixed = z[0], z[1], z[2:]
    terms = np.broadcast_arrays(
        (a + b) / 2, (a**2 + b**2) / 2, b * (mixed - a), (mixed - a) ** 2 / 2
    )
    bands = bootstrap(np.array(terms), _indices, problem.generator([], 1))
    few = (
        f"The indices rest on {len(y)} blocks of {len(z)} solves, too few for their intervals to "
        f'be trusted. Raise the budget to {_ENOUGH_BLOCKS * len(z)}, or use method = "chaos".'
    )
    return finding(problem, bands, [few] if len(y) < _ENOUGH_BLOCKS else [])


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    return grow_sample(
        in_shares(problem),
        rounds,
        lambda size, reason: _draw(problem, rounds, size, reason),
        lambda: _analyse(problem, rounds),
        block=problem.space.dimension + 2,
    )
