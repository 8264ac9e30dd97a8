"""Sobol indices from the solver alone, by pick-freeze (Saltelli and others, 2010; Jansen, 1999).

A block of solves is a point A, a point B, and A with each input in turn taken from B. With a, b and
m_i their standardised outputs, S_i = E[b·(m_i − a)] and T_i = E[(m_i − a)²]/2. One more solve, with
two inputs from B, gives S_ij = E[b·(m_ij − m_i − m_j + a)]. The points A and B of a round form a
Latin hypercube. The intervals take them as independent, so err on the wide side.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.variance import PairIndex
from tailwave.methods.bootstrap import BootstrapIntervals, bootstrap
from tailwave.methods.growth import FEWEST, Finding, grow_sample
from tailwave.methods.hypercube import hypercube
from tailwave.methods.rounds import Problem, Round, Solved, Step, own
from tailwave.methods.sensitivity.blocks import block_size, taken_from_b
from tailwave.methods.sensitivity.indices import finding, in_shares, pair_indices, undefined

_ENOUGH_BLOCKS = 64  # with fewer, the bootstrap of these products covers well under 95%


def _draw(problem: Problem, rounds: Sequence[Solved], size: int, reason: str) -> Round:
    """`size` is a whole number of blocks."""
    d, pairs = problem.space.dimension, bool(problem.options.get("pairs"))
    from_b = taken_from_b(problem.space.membership, pairs)
    ends = hypercube(size // len(from_b), 2 * d, problem.generator(rounds))[:, None]
    u = np.where(from_b, ends[..., d:], ends[..., :d]).reshape(-1, d)
    state = {"pairs": np.array(1)} if pairs else {}
    return Round("pick-freeze", reason, problem.space.values(u), np.full(size, 1 / size), state)


def _blocks(rounds: Sequence[Solved], inputs: int, pairs: bool) -> Array:
    """The outputs (blocks, solves) of the blocks in which every solve that is needed finished."""
    width = block_size(inputs, pairs)
    tables = [s.y.reshape(-1, block_size(inputs, "pairs" in s.round.state)) for s in own(rounds)]
    y = np.vstack([np.empty((0, width)), *(t[:, :width] for t in tables if t.shape[1] >= width)])
    return np.asarray(y[~np.isnan(y).any(axis=1)])


def _shares(means: Array) -> list[Array]:
    mean, square, *parts = means
    return [part / (square - mean**2) for part in parts]


def _bands(problem: Problem, a: Array, b: Array, *parts: Array) -> BootstrapIntervals:
    """A row for each of `parts` (indices, blocks): its mean, over the variance of `a` and `b`."""
    terms = np.broadcast_arrays((a + b) / 2, (a**2 + b**2) / 2, *parts)
    return bootstrap(np.array(terms), _shares, problem.generator([], 1))


def _pairs(problem: Problem, rounds: Sequence[Solved]) -> tuple[PairIndex, ...] | None:
    inputs = len(problem.space.inputs)
    y, pairs = _blocks(rounds, inputs, True), list(combinations(range(inputs), 2))
    if not (problem.options.get("pairs") and pairs and len(y) >= FEWEST and np.ptp(y[:, :2])):
        return None
    (a, b), one, both = np.split(((y - y.mean()) / y.std()).T, [2, 2 + inputs])
    bands = _bands(problem, a, b, b * (both - one[np.array(pairs)].sum(axis=1) + a))
    return pair_indices(problem, pairs, bands.estimate[0], bands.low[0], bands.high[0])


def _analyse(problem: Problem, rounds: Sequence[Solved]) -> Finding:
    inputs = len(problem.space.inputs)
    y, size = _blocks(rounds, inputs, False), block_size(inputs, problem.options.get("pairs"))
    if nothing := undefined(problem, y):
        return nothing
    (a, b), mixed = np.split(((y - y.mean()) / y.std()).T, [2])
    bands = _bands(problem, a, b, b * (mixed - a), (mixed - a) ** 2 / 2)
    pairs = _pairs(problem, rounds)
    few = (
        f"The indices rest on {len(y)} blocks of {size} solves, too few for their intervals to "
        f'be trusted. Raise the budget to {_ENOUGH_BLOCKS * size}, or use method = "chaos".'
    )
    warnings = [few] if len(y) < _ENOUGH_BLOCKS else []
    if problem.options.get("pairs") and inputs > 1 and pairs is None:
        warnings.append("Too few blocks were solved with pairs = true. Raise the budget.")
    return finding(problem, bands, warnings, pairs=pairs)


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Whole blocks, up to the precision or the budget."""
    block = block_size(len(problem.space.inputs), problem.options.get("pairs"))
    return grow_sample(in_shares(problem), rounds, _draw, _analyse, block)
