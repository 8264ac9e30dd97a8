"""Subset simulation (Au and Beck, 2001), with levels of probability 0.1.

Markov chains start from the points beyond each level. A move changes every coordinate by a step
that keeps the normal distribution, so only the level can refuse it (Papaioannou and others, 2015).
The chains of a level move together, a round per move. The number of levels is not known beforehand:
a small sample climbs first, and then the rest of the budget widens every level alike.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.reliability.aim import (
    UNAIMED,
    aim_of,
    limit,
    severities,
    severity,
    stamp,
    still_valid,
)
from tailwave.methods.reliability.ladder import NestedLevels, Rung
from tailwave.methods.rounds import Check, Problem, Round, Solved, Step, own, spent, stacked
from tailwave.methods.stress.answer import ask, failure_answer, out_of_budget

RANDOM, MOVE = "random", "move"
_LENGTH = 10  # of a chain, with its seed: the inverse of a level's probability
_MOVES = _LENGTH - 1
_FEWEST_CHAINS = 3  # that give a level any variance
_TRUSTED_CHAINS = 15  # with fewer, the families are too few to measure it
_ACCEPTED, _FIRST_SPREAD = 0.44, 0.6  # the best rate of acceptance, and Papaioannou's first step
_LEVELS = 7  # that the first climb is sized for, which reach 1e-7
_FEWEST_SEEDS, _FIRST_LOOK = 5, 500  # chains of the first climb; solves of a level, for a precision


@dataclass(frozen=True)
class _SeededChains:
    """Each chain's `seed` is a place in the rung below, and `solve` is where it now stands."""

    level: float
    seed: Array
    family: Array
    solve: Array
    moves: int = 0
    spread: float = _FIRST_SPREAD


def _moved(problem: Problem, solved: Solved) -> _SeededChains:
    """The chains after the round `solved`. Their step adapts towards the best acceptance."""
    state, accepted = solved.round.state, severity(problem, solved.y) > aim_of(solved)
    solve = np.where(accepted, state["first"] + np.arange(len(accepted)), state["solve"])
    moves = int(state["moves"]) + 1
    spread = float(state["spread"]) * math.exp((accepted.mean() - _ACCEPTED) / math.sqrt(moves))
    return _SeededChains(
        aim_of(solved), state["seed"], state["family"], solve, moves, min(spread, 1)
    )


def _move(problem: Problem, rounds: Sequence[Solved], chains: _SeededChains) -> Round:
    """Proposes √(1 − σ²)·u + σ·ε for each chain, with σ its spread and ε standard normal."""
    u = np.concatenate([solved.round.state["u"] for solved in own(rounds)])[chains.solve]
    noise = problem.generator(rounds).standard_normal(u.shape)
    u = math.sqrt(1 - chains.spread**2) * u + chains.spread * noise
    state = {key: np.asarray(value) for key, value in vars(chains).items() if key != "level"}
    state |= {"u": u, "first": np.array(spent(rounds)), **stamp(problem, rounds, chains.level)}
    level = chains.level if problem.above else -chains.level
    reason = f"Move {chains.moves + 1} of {_MOVES} of the chains beyond {level:.4g}."
    return Round(MOVE, reason, problem.space.values(u), state=state)


def _random(problem: Problem, rounds: Sequence[Solved], size: int) -> Round:
    u = problem.generator(rounds).standard_normal((size, problem.space.dimension))
    state = {"u": u, "first": np.array(spent(rounds)), **stamp(problem, rounds, UNAIMED)}
    reason = "Independent random draws: the first level."
    return Round(RANDOM, reason, problem.space.values(u), np.full(size, 1 / size), state)


def _rung(problem: Problem, drawn: Sequence[Solved]) -> Rung:
    """From the rounds of one level. A chain is known by the place of its seed in the rung below."""
    parts = []
    for solved in drawn:
        state = solved.round.state
        if solved.round.kind == RANDOM:
            parts.append([state["first"] + np.arange(len(solved.y))] * 3)
            continue
        if state["moves"] == 0:
            parts.append([state["solve"], state["seed"], state["family"]])
        parts.append([_moved(problem, solved).solve, state["seed"], state["family"]])
    solve, chain, family = np.concatenate(parts, axis=1)
    failed = np.isnan(np.concatenate([solved.y for solved in drawn])).mean()
    return Rung(aim_of(drawn[0]), solve, chain, family, float(failed))


def _seeded(
    below: Rung, values: Array, level: float, count: int, taken: Array, rng: np.random.Generator
) -> _SeededChains:
    """Seeds that no chain has `taken` come first."""
    places = rng.permutation(np.flatnonzero(values[below.solve] > level))
    uses = np.bincount(taken, minlength=len(below.solve))[places]
    seed = np.resize(places[np.argsort(uses, kind="stable")], count)
    return _SeededChains(level, seed, below.family[seed], below.solve[seed])


def _next_level(values: Array, goal: float) -> float | None:
    """None where the outputs are all alike."""
    values = np.sort(values[~np.isnan(values)])
    lower = values[values < min(values[-1], goal)] if len(values) else values
    return (
        float(lower[min(len(values) * _MOVES // _LENGTH, len(lower)) - 1]) if len(lower) else None
    )


def _more_chains(
    problem: Problem, rounds: Sequence[Solved], rungs: Sequence[Rung], arrived: bool
) -> _SeededChains | None:
    """For a new level, or else for the lowest level that is smaller than the first."""
    values, rng = severities(problem, rounds), problem.generator(rounds, 1)
    affordable, top = problem.left(rounds) // _MOVES, rungs[-1]
    if not arrived and (level := _next_level(values[top.solve], limit(problem))) is not None:
        count = min(max(affordable // 3, _FEWEST_CHAINS), len(top.solve) // _LENGTH)
        if 0 < count <= affordable:
            return _seeded(top, values, level, count, np.empty(0, int), rng)
    missing = [(len(rungs[0].solve) - len(rung.solve)) // _LENGTH for rung in rungs]
    for i, rung in enumerate(rungs):
        count = min(missing[i], affordable // max(sum(map(bool, missing[i:])), 1))
        if count > 0:
            return _seeded(rungs[i - 1], values, rung.level, count, rung.chain, rng)
    return None


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Climbs to the threshold, and then widens every level. Pf is the product of their shares."""
    drawn, left = still_valid(problem, rounds, RANDOM, MOVE), problem.left(rounds)
    first = min(
        max(problem.budget // (_LEVELS * _LENGTH), _FEWEST_SEEDS) * _LENGTH,
        _FIRST_LOOK if problem.precision else problem.budget,
    )
    # Levels are set for good, so a budget raised before any was set gives them a larger sample.
    if (size := min(first - spent(drawn), left)) > 0 and all(s.round.kind == RANDOM for s in drawn):
        check = Check(False, "The first level is small for this budget.") if drawn else None
        return Step(check, lambda: _random(problem, rounds, size))
    if drawn[-1].round.kind == MOVE and len(drawn[-1].y) <= left:
        going = _moved(problem, drawn[-1])
        if going.moves < _MOVES and going.level < limit(problem):
            check = Check(False, f"The chains have made {going.moves} of {_MOVES} moves.")
            return Step(check, lambda: _move(problem, rounds, going))
    levels = sorted({aim_of(solved) for solved in drawn if aim_of(solved) < limit(problem)})
    rungs = [_rung(problem, [s for s in drawn if aim_of(s) == level]) for level in levels]
    x, y = stacked(own(rounds))
    ladder = NestedLevels.of(x, y, rungs, problem.above)
    asked, hit = ask(problem, ladder), severity(problem, y[rungs[-1].solve]) >= limit(problem)
    # Another level would cost more than it gave, once half of its share fails.
    arrived = bool(hit.mean() >= 0.5 / _LENGTH)
    verdict = f"At level {len(rungs)}, {hit.mean():.1%} reach the limit (5% ends the climb)."
    check = Check(arrived, verdict, asked.first)
    if chains := _more_chains(problem, rounds, rungs, arrived):
        return Step(check, lambda: _move(problem, rounds, chains))
    if problem.precision and arrived:
        check = asked.precision_check()
    if not (problem.precision and check.passed):
        cost = _LENGTH + _MOVES * (len(rungs) - 1)
        more = asked.more(spent(rounds), left) if problem.precision or not arrived else left
        if size := more // cost * _LENGTH if len(rungs) > 1 else more:
            return Step(check, lambda: _random(problem, rounds, size))
    answer = failure_answer(problem, rounds, ladder, y)
    if len(rungs) > 1 and (chains_at_top := len(rungs[-1].solve) // _LENGTH) < _TRUSTED_CHAINS:
        few = (
            f"The last level has only {chains_at_top} chains, too few for the interval to be "
            'trusted. Raise the budget, or use method = "nais".'
        )
        answer = answer.adding({}, [few])
    if not arrived and hit.sum() < _LENGTH:
        answer = out_of_budget(answer, "the levels reached the threshold")
    return Step(check, answer=answer)
