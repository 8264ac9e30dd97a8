"""The default method: a surrogate is trained on the tail, and random solves check and correct it.

Rounds of chosen points go on until the surrogate has converged, is good enough for the precision,
or has had its share of the budget. A stratified random round then gives the interval.
docs/theory.md has the reasoning.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.numbers import percentage
from tailwave.methods.adaptive import acquisition, evidence, forecast, plan, sampling
from tailwave.methods.adaptive.density import PoolDensity
from tailwave.methods.adaptive.plan import EXPLORING, HYPERCUBE, LEARNING, STRATIFIED
from tailwave.methods.adaptive.pools import Pool, draw_pool, fit_density
from tailwave.methods.adaptive.training import state_of, train
from tailwave.methods.coarse.rounds import coarse_room, coarse_round
from tailwave.methods.goal import BenchFailure
from tailwave.methods.pool import BLOCK
from tailwave.methods.rounds import Answer, Check, Problem, Round, Solved, Step, own, spent
from tailwave.methods.surrogates.protocol import Surrogate

_CONVERGED = 0.01  # of the tail misclassified: a missed region is then the greater risk
_FIRST_LOOK = 3  # rounds before a look at the precision, so that the tail has been searched
_NEAR_MISS = 1.4  # a shortfall up to this is cheaper to close by random solves than by training


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """The next round, or the answer."""
    if not (mine := own(rounds)):
        return Step(None, lambda: _first_round(problem, rounds))
    if coarse_room(problem) and problem.left(rounds):
        return Step(None, lambda: coarse_round(problem, rounds))
    now, last = _Next(problem, rounds, train(problem, rounds)), mine[-1].round.kind
    if last == STRATIFIED:
        return _after_random_round(now)
    check, left = now.convergence(), problem.left(rounds)
    if problem.precision and len(mine) >= _FIRST_LOOK:
        size = forecast.random_size_for_precision(problem, now.pool, now.surrogate, spent(rounds))
        if size is not None and size < left:
            return Step(check, lambda: now.stratify(size), "stratify")
    if plan.training_room(problem, rounds):
        if not check.passed:
            return Step(check, lambda: now.learn("The convergence check failed."))
        if all(solved.round.kind != LEARNING for solved in mine):
            return Step(check, lambda: now.learn("No solve has been aimed at the tail yet."))
        if last != EXPLORING:
            return Step(check, now.explore)
        if problem.precision:
            return Step(check, lambda: now.learn("The precision calls for a better surrogate."))
    return Step(check, lambda: now.stratify(left), "stratify")


def draw_random_round(
    problem: Problem, rounds: Sequence[Solved], surrogate: Surrogate, size: int
) -> Round:
    """The stratified round that follows `rounds`, to which the `surrogate` was fitted."""
    return _Next(problem, rounds, surrogate).stratify(size)


def answer_from(problem: Problem, rounds: Sequence[Solved], surrogate: Surrogate) -> Answer:
    """From `rounds` that end with a stratified one, and the `surrogate` fitted to them all."""
    return evidence.answer(problem, rounds, *evidence.weigh(problem, rounds, surrogate))


def _first_round(problem: Problem, rounds: Sequence[Solved]) -> Round:
    x = plan.spread_out(problem, plan.first_size(problem), problem.generator(rounds))
    return Round(HYPERCUBE, "A Latin hypercube to start from.", x)


def _after_random_round(now: "_Next") -> Step:
    """The answer, unless a precision or a raised budget calls for more solves."""
    problem, rounds = now.problem, now.rounds
    stress, asked = evidence.weigh(problem, rounds, now.surrogate)
    check, size, why = asked.next_look(problem, spent(rounds), problem.left(rounds), evidence.RATE)
    check = check if problem.precision else evidence.confirmation(stress, asked)
    if not size:
        return Step(check, answer=evidence.answer(problem, rounds, stress, asked))
    near = problem.precision and asked.shortfall <= _NEAR_MISS
    if plan.training_room(problem, rounds) and not near:
        return Step(check, lambda: now.learn(why))
    size = min(size, len(stress.draw.t)) if near else size
    return Step(check, lambda: now.stratify(size), "stratify")


@dataclass(frozen=True)
class _Next:
    """The three kinds of round that can come next, with the `surrogate` of all `rounds`."""

    problem: Problem
    rounds: Sequence[Solved]
    surrogate: Surrogate

    @cached_property
    def _aimed(self) -> tuple[PoolDensity, Pool]:
        return fit_density(self.problem, self.surrogate, self.problem.generator(self.rounds, 2))

    @property
    def pool(self) -> Pool:
        return self._aimed[1]

    def convergence(self) -> Check:
        pool, level = self.pool, self.pool.goal[0]
        verdict = (
            f"The surrogate expects to misplace {percentage(pool.misclassified)} of the tail's "
            f"probability (at most {percentage(_CONVERGED)})."
        )
        current = pool.mass(level) if self.problem.threshold is not None else math.nan
        if self.problem.probabilities:
            current = float(self.surrogate.output(level.value))
        return Check(pool.misclassified <= _CONVERGED, verdict, Interval(current))

    def _state(self) -> dict[str, Array]:
        return state_of(self.surrogate, self.rounds, self.pool.misclassified)

    def learn(self, why: str) -> Round:
        problem, rounds = self.problem, self.rounds
        size, rng = plan.batch_size(problem, rounds), problem.generator(rounds)
        x = acquisition.learning_points(problem, rounds, self.pool, self.surrogate, size, rng)
        why += " These points tell the surrogate most about the tail."
        return Round(LEARNING, why, x, None, self._state())

    def explore(self) -> Round:
        size = plan.batch_size(self.problem, self.rounds)
        if not self.problem.precision:
            size = max(size, plan.training_room(self.problem, self.rounds) // 2)
        x = plan.spread_out(self.problem, size, self.problem.generator(self.rounds))
        why = "The surrogate has converged, so a hypercube looks for a region that it missed."
        return Round(EXPLORING, why, x, None, self._state())

    def stratify(self, size: int) -> Round:
        problem, rng = self.problem, self.problem.generator(self.rounds)
        space, goal = problem.space, problem.goal
        # At least four points to draw each from, thinned from about three times as many.
        blocks = max(3, 4 * size // BLOCK + 1)
        drawn = 2 * BLOCK * 2 ** blocks.bit_length()
        pool = draw_pool(problem, self.surrogate, self._aimed[0], drawn, blocks * BLOCK, rng)
        bench = goal.susceptibility if isinstance(goal, BenchFailure) else None
        swung = sampling.swings(pool, self.surrogate, bench)
        risky = acquisition.near_failed(problem, self.rounds, space.features_at(pool.u))
        rows, chance = sampling.stratify(pool, swung, risky, size, rng)
        probes, cost = sampling.probes(pool, chance, rng)
        weight = pool.weight / chance
        state = self._state() | {
            "probes": space.values(pool.u[probes]),
            "cost": cost,
            "probe_weight": weight[probes],
            "least_wrong": sampling.least_wrong(pool)[probes],
            "heaviest": weight.max()[None],
        }
        why = "Random points, dense where the surrogate is unsure, check it and give the interval."
        return Round(STRATIFIED, why, space.values(pool.u[rows]), weight[rows], state)
