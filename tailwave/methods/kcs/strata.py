"""Strata cut at a surrogate's quantiles, and random draws in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.pool import pool_size, rows_of
from tailwave.methods.rounds import Problem, Round, Solved, levels, stacked, training
from tailwave.methods.stress.stratified import Stratified
from tailwave.methods.surrogates.kriging.ordinary import fit
from tailwave.methods.surrogates.kriging.survey import plain_pool

STRATIFIED, TOP_UP = "stratified", "top-up"
_PROFILE = (np.arange(256) + 0.5) / 256  # the quantiles that stand for a stratum's control
_FEWEST_IN_TAIL = 200  # points of the pool, so that the tail's mass is known to 7%
_FEWEST = 32  # points of the pool in a stratum


@dataclass(frozen=True)
class Strata:
    """Stratum j holds the pool's points whose rank by `control` is from `cuts[j]` to `cuts[j+1]`.

    `extreme` lists the strata from the one furthest in the tail inwards.
    """

    control: Array
    cuts: Array
    extreme: Array


def _control(problem: Problem, rounds: Sequence[Solved], pool: int) -> Array:
    """(pool,): the surrogate's prediction at each point of the pool."""
    x, y = training(problem, rounds)
    if (chosen := problem.options.get("surrogate", "kriging")) == "kriging":
        surrogate = fit(x, y)
    else:
        from tailwave.methods.surrogates import make

        surrogate = make(chosen, problem.seed).fit(x, y)
    blocks = (problem.space.features_at(u) for u in plain_pool(problem, pool))
    return np.concatenate([np.ravel(surrogate.predict(block)) for block in blocks])


def cut(problem: Problem, rounds: Sequence[Solved], size: int) -> Strata:
    """At [0, 0.5, 2α − 1, α, 1], mirrored for a lower tail, or at the quartiles of the overlap
    with a susceptibility. A sample too small for all the strata keeps the outer cuts."""
    pool = pool_size(problem.rarest)
    control = _control(problem, rounds, pool)
    goal = levels(problem, control, np.full(pool, 1 / pool))
    least = _FEWEST_IN_TAIL / pool
    tails = [min(p, 1 - p) for p in problem.probabilities] or [
        float(np.clip(level.beyond(control).mean(), least, 1 - least)) for level in goal
    ]
    if problem.probabilities or problem.threshold is not None:
        goal, tails = [*goal, *goal, goal[0]], [*tails, *(2 * p for p in tails), 0.5]
    cuts = [0, pool]
    for level, tail in zip(goal, tails, strict=True):
        rank = pool - max(round(tail * pool), _FEWEST)
        rank = rank if level.above else pool - rank
        apart = min(abs(rank - other) for other in cuts) >= _FEWEST
        if apart and 0 < rank < pool and 2 * len(cuts) <= size:
            cuts.append(rank)
    inwards = np.arange(len(cuts) - 1)
    return Strata(control, np.sort(cuts), inwards[::-1] if goal[0].above else inwards)


def recut(problem: Problem, rounds: Sequence[Solved], start: int) -> Strata:
    """The strata of the stratified round `rounds[start]`."""
    state = rounds[start].round.state
    control = _control(problem, rounds[:start], int(state["cuts"][-1]))
    return Strata(control, state["cuts"].astype(int), state["extreme"].astype(int))


def share_out(size: int, shares: Array, extreme: Array) -> Array:
    """`size` in proportion to `shares`. The remainder goes to the extreme stratum."""
    counts = np.floor(size * shares / shares.sum() + 1e-9).astype(int)
    counts[extreme[0]] += size - counts.sum()
    return np.asarray(counts)


def draw(
    problem: Problem, rounds: Sequence[Solved], strata: Strata, counts: Array, kind: str, why: str
) -> Round:
    """`counts[j]` random points of stratum j, each with the weight p_j/n_j. None is drawn twice
    while the stratum has others.
    """
    rng, pool = problem.generator(rounds), len(strata.control)
    members = np.split(np.argsort(strata.control, kind="stable"), strata.cuts[1:-1])
    used = np.concatenate([[], *(solved.round.state.get("row", []) for solved in rounds)])
    picks = []
    for inside, count in zip(members, counts, strict=True):
        fresh = inside[~np.isin(inside, used)]
        spare = len(fresh) >= count
        picks.append(rng.choice(fresh if spare else inside, count, replace=not spare))
    rows, stratum = np.concatenate(picks), np.repeat(np.arange(len(counts)), counts)
    state = {
        "row": rows,
        "stratum": stratum,
        "control": strata.control[rows],
        "cuts": strata.cuts,
        "extreme": strata.extreme,
        "profile": np.array([np.quantile(strata.control[inside], _PROFILE) for inside in members]),
    }
    x = problem.space.values(rows_of(rows, plain_pool(problem, pool)))
    return Round(kind, why, x, np.diff(strata.cuts)[stratum] / pool / counts[stratum], state)


def stress_of(rounds: Sequence[Solved]) -> Stratified:
    """A stratified round and its top-ups, as one sample."""
    x, y = stacked(rounds)
    stratum, control = (
        np.concatenate([solved.round.state[key] for solved in rounds])
        for key in ("stratum", "control")
    )
    state = rounds[0].round.state
    pool = int(state["cuts"][-1])
    mass = np.diff(state["cuts"]) / pool
    return Stratified(
        x, y, stratum.astype(int), control, mass, state["profile"], pool, np.ones(len(y))
    )
