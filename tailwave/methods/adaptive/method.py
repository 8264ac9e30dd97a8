"""The default method: a kriging learns the tail, and random solves then check and correct it.

A stage has rounds of chosen points, until the surrogate has converged or has had its share, and
ends with a stratified random round. `precision` and a raised budget add stages.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailwave.methods.adaptive import acquisition, evidence
from tailwave.methods.adaptive.evidence import STRATIFIED
from tailwave.methods.adaptive.mixture import Mixture
from tailwave.methods.adaptive.plan import Plan, first_stage, spread_out
from tailwave.methods.adaptive.training import train, train_before
from tailwave.methods.adaptive.view import View, focus, look
from tailwave.methods.arrays import Array
from tailwave.methods.interval import Interval
from tailwave.methods.pool import BLOCK
from tailwave.methods.rounds import (
    Check,
    Problem,
    Round,
    Solved,
    Step,
    fingerprint,
    own,
    spent,
    stacked,
)
from tailwave.methods.surrogate import Surrogate

LEARNING, EXPLORING = "learning", "exploring"
_CONVERGED = 0.01


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    if not (mine := own(rounds)):
        return Step(None, lambda: _first_round(problem, rounds))
    last, done, left = mine[-1].round, spent(rounds), problem.left(rounds)
    judging = [i for i, solved in enumerate(rounds) if solved.round.kind == STRATIFIED]
    chosen = max(i for i, s in enumerate(rounds) if s.round.kind not in (STRATIFIED, "imported"))
    judging = [i for i in judging if i > chosen]
    surrogate = train_before(problem, rounds, judging[0]) if judging else train(problem, rounds)
    density, view = focus(problem, surrogate, problem.generator(rounds, 2))
    plan, check = Plan(*map(int, last.state["plan"])), _convergence(problem, surrogate, view)
    converged, why = check.passed, "The convergence check failed."
    if last.kind == STRATIFIED:
        stress, asked = evidence.weigh(problem, rounds, surrogate, density, view.doubt())
        check, size, why = asked.next_look(problem, done, left, rate=0.8)
        check = check if problem.precision else evidence.confirmation(stress, asked)
        if not size:
            return Step(check, answer=evidence.answer(problem, rounds, stress, asked))
        plan = Plan.of(done, done + size, 3)
    now = _Next(problem, rounds, surrogate, density, view, plan)
    # A lowered budget still leaves room for the random round.
    room = min(plan.learned - done, 3 * left // 4)
    if room > 0 and not converged:
        return Step(check, lambda: now.learn(min(plan.batch, room), why))
    if room > 0 and last.kind != EXPLORING:
        return Step(check, lambda: now.explore(min(max(plan.batch, room // 2), room)))
    return Step(check, lambda: now.stratify(min(plan.end - done, left)), "stratify")


def _first_round(problem: Problem, rounds: Sequence[Solved]) -> Round:
    size, plan = first_stage(problem)
    x = spread_out(problem, size, problem.generator(rounds))
    return Round(
        "hypercube", "A Latin hypercube to start from.", x, None, {"plan": plan.to_array()}
    )


def _convergence(problem: Problem, surrogate: Surrogate, view: View) -> Check:
    doubt, level = view.doubt(), view.goal[0]
    verdict = (
        f"The surrogate expects to misplace {100 * doubt:.2g}% of the tail's probability "
        f"(at most {100 * _CONVERGED:g}%)."
    )
    current = view.mass(level) if problem.threshold is not None else np.nan
    if problem.probabilities:
        current = float(surrogate.output(level.value))
    return Check(doubt <= _CONVERGED, verdict, Interval(current))


@dataclass(frozen=True)
class _Next:
    """The three kinds of round that can come next."""

    problem: Problem
    rounds: Sequence[Solved]
    surrogate: Surrogate
    density: Mixture
    view: View
    plan: Plan

    def _state(self) -> dict[str, Array]:
        return self.surrogate.state() | {
            "plan": self.plan.to_array(),
            "fitted": fingerprint(self.rounds),
            "doubt": np.array([self.view.doubt()]),
        }

    def _lost(self, features: Array) -> Array:
        x, y = stacked(self.rounds)
        return acquisition.near_failed(features, self.problem.space.features(x), np.isnan(y))

    def learn(self, size: int, why: str) -> Round:
        space, rng = self.problem.space, self.problem.generator(self.rounds)
        features = space.features_at(self.view.u)
        rows = acquisition.teach(
            self.view, self.surrogate, features, self._lost(features), size, rng
        )
        why += " These points teach the surrogate most about the tail."
        return Round(LEARNING, why, space.values(self.view.u[rows]), None, self._state())

    def explore(self, size: int) -> Round:
        x = spread_out(self.problem, size, self.problem.generator(self.rounds))
        why = "The surrogate has converged, so a hypercube looks for a region that it missed."
        return Round(EXPLORING, why, x, None, self._state())

    def stratify(self, size: int) -> Round:
        space, rng = self.problem.space, self.problem.generator(self.rounds)
        blocks = max(3, 4 * size // BLOCK + 1)
        pool = BLOCK * 2 ** blocks.bit_length() * 2
        view = look(self.problem, self.surrogate, self.density, pool, blocks * BLOCK, rng)
        bench = self.problem.susceptibility if not self.problem.probabilities else None
        swung = acquisition.swings(view, self.surrogate, bench)
        rows, chance = acquisition.stratify(
            view, swung, self._lost(space.features_at(view.u)), size, rng
        )
        probes, cost = acquisition.probes(view, chance, rng)
        weight = view.weight / chance
        state = {
            "probes": space.values(view.u[probes]),
            "cost": cost,
            "least_wrong": acquisition.least_wrong(view)[probes],
            "heaviest": weight.max()[None],
        }
        why = "Random points, stratified by the surrogate's doubt, check it and give the interval."
        return Round(
            STRATIFIED, why, space.values(view.u[rows]), weight[rows], self._state() | state
        )
