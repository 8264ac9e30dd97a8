"""A search on a surrogate, then trials of its choice on fresh random solves.

A search favours a design that it has underestimated, so only the trials give a probability. There
are two. The first tells how far the upper bound lies above the forecast, and the second tries the
design that this allows. Each upper bound fails 1 time in 40, so the better of the two holds at 95%.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr
from scipy.stats import qmc

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.numbers import number
from tailwave.core.records.design import ChosenDesign
from tailwave.errors import InputError
from tailwave.methods.adaptive import method as adaptive
from tailwave.methods.adaptive.training import train
from tailwave.methods.design import acquisition, far, findings
from tailwave.methods.design.designs import Designs
from tailwave.methods.design.forecast import DesignForecast
from tailwave.methods.design.joint import JointCoordinates
from tailwave.methods.design.optimum import CostedDesign, cost_of, improve, judge
from tailwave.methods.design.unsolvable import unsolvable
from tailwave.methods.goal import BenchFailure, Threshold
from tailwave.methods.hypercube import hypercube
from tailwave.methods.rounds import (
    Answer,
    Check,
    Problem,
    Round,
    Solved,
    Step,
    fingerprint,
    spent,
    stacked,
)
from tailwave.methods.rounds import training as solved_stresses

SEARCH, TRIAL = "search", "trial"
_TRIAL_SHARE = 0.4
"""Of the budget, as the default method keeps for its random round."""
_FEWEST_IN_TRIAL = 30
"""A trial of fewer solves seldom bounds a probability, so a small budget has one trial only."""
_FIRST_SHARE, _SEARCH_ROUNDS = 1 / 3, 5
"""Of the search's solves, for its hypercube; and the rounds after it. With the trials, 8 in all."""
_STRETCH = 1.5
"""Of the hypercube's normal scores, to reach towards the tails."""
_FIRST_ALLOWANCE = 1.25
"""The upper bound over the forecast, before a trial has measured it."""
_CAUTION = {True: 0.2, False: 0.7}
"""The second trial allows for so many of the first's half-widths besides, by whether the first met
the target. If it did, the second risks nothing, as the first remains to fall back on."""
_LEAST_ALLOWANCE, _MOST_ALLOWANCE = 1.04, 100.0
"""Under the one, the forecast's own sampling decides. Beyond the other, no design would do."""
_NO_TARGET, _RAREST = 0.01, 1e-7
"""The share of units whose margin is made least, if no target says; and the rarest aim."""
_SCANNED = 32
"""Designs across all the ranges that each round looks at, for each two variables or part of two."""
_NODES = {SEARCH: 3, TRIAL: 24}
_FRESH_STARTS, _ELSEWHERE = 2, 0.2
"""The best of those start a trial's optimiser too, if they lie this share of a range away."""
_FEWEST_GOOD = 3
"""Solves that a surrogate needs. While fewer have succeeded, another hypercube is drawn."""
_TRIAL_TRUST = 0.3
"""A search halves the gap between good and failed solves. A trial keeps to the good side."""
_STRICTER = 0.1
"""Of the target: the share of units that pass the level at which a far design is tried."""
_WORTH_SAYING = 0.005
"""Of the spread of the cost over the ranges: a smaller saving is within the search's own noise."""


@dataclass(frozen=True)
class _Trial:
    theta: Array
    answer: Answer
    failure: Interval
    place: int = -1
    """Of its round."""


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """The next round, or the answer. `problem.options` has the `designs`."""
    designs: Designs = problem.options["designs"]
    joint = JointCoordinates(designs, problem.space, problem.options["own_values"])
    mine = [solved.round for solved in rounds if solved.round.charged]
    left = problem.left(rounds)
    good = sum(np.isfinite(solved.y).sum() for solved in rounds)
    if not mine or (good < _FEWEST_GOOD and spent(rounds) < left / 2):
        return Step(None, lambda: _first_round(problem, rounds, joint))
    now, last = _DesignSearch(problem, rounds, joint, mine[-1].state["theta"]), mine[-1]
    if not left:
        return now.conclusion()
    # What is kept for the trials, and the rounds to come before them. A raised budget starts anew.
    reserve, to_come = map(int, last.state["reserve"])
    if not reserve or (last.kind == TRIAL and left > reserve):
        reserve, to_come = _reserve(left), _SEARCH_ROUNDS - 1
    if left > reserve:
        size = math.ceil((left - reserve) / max(to_come, 1))
        return Step(now.progress(), lambda: now.search(size, [reserve, max(to_come - 1, 0)]))
    if last.kind == TRIAL and (trials := now.trial_places()):
        first = now.trial(trials[-1])
        guide = None if now.outdated(first) else first
        return Step(now.verdict(first), lambda: now.try_out(left, 0, guide), "stratify")
    later = left // 2 if left >= 2 * _FEWEST_IN_TRIAL else 0
    return Step(now.progress(), lambda: now.try_out(left - later, later, None), "stratify")


def _reserve(left: int) -> int:
    return left if left < 2 * _FEWEST_IN_TRIAL / 3 else round(_TRIAL_SHARE * left)


def _first_round(problem: Problem, rounds: Sequence[Solved], joint: JointCoordinates) -> Round:
    designs, d, reserve = joint.designs, joint.uncertain, _reserve(problem.budget + 1)
    room = problem.budget - reserve
    size = min(max(round(_FIRST_SHARE * room), 2 * len(joint.names)), room * 2 // 3)
    u = hypercube(size, d + len(designs.variables), problem.generator(rounds))
    z = u[:, :d] * _STRETCH
    z = z if problem.space.copula is None else problem.space.copula.couple(z)
    x = np.pad(problem.space.values(u[:, :d] * _STRETCH), ((0, 0), (0, len(designs.fixed))))
    thetas, possible = designs.spread(ndtr(u[:, d:])), []
    for row, theta in enumerate(thetas):
        with suppress(InputError):
            for place, column in joint.columns(theta, z[[row]]).items():
                x[row, place] = column[0]
            possible.append(row)
    state = {"theta": thetas[possible[0]], "reserve": np.array([reserve, _SEARCH_ROUNDS])}
    why = "A Latin hypercube over the designs and their inputs."
    return joint.for_solver(Round(SEARCH, why, x[possible], None, state))


@dataclass(frozen=True)
class _DesignSearch:
    """All that follows from the solved `rounds`, and the design that they favoured `last`."""

    problem: Problem
    rounds: Sequence[Solved]
    joint: JointCoordinates
    last: Array

    @property
    def designs(self) -> Designs:
        return self.joint.designs

    def _under(self, theta: Array, budget: int = 0) -> Problem:
        return replace(self.problem, space=self.joint.space(theta), budget=budget)

    @cached_property
    def _start(self) -> Array:
        """The ranges may have changed since."""
        low, high = np.array([(v.low, v.high) for v in self.designs.variables]).T
        return self.designs.nearest(self.last.clip(low, high))

    @cached_property
    def forecast(self) -> DesignForecast:
        problem, rounds = self._under(self._start), self.joint.rounds(self.rounds)
        p = (self.designs.target or _NO_TARGET) / _FIRST_ALLOWANCE
        y, (x, every) = solved_stresses(problem, rounds)[1], stacked(rounds)
        region = unsolvable(problem.space.features(x), np.isnan(every), self.joint.varied)
        return DesignForecast(problem, self.joint, train(problem, rounds), p, y, region)

    @cached_property
    def _scan(self) -> list[CostedDesign]:
        k = len(self.designs.variables)
        cube = qmc.LatinHypercube(k, rng=self.problem.generator(self.rounds, 3))
        thetas = np.unique(self.designs.spread(cube.random(_SCANNED * math.ceil(k / 2))), axis=0)
        found = [judge(self.forecast, theta, self.forecast.even) for theta in thetas]
        return sorted(found, key=lambda candidate: candidate.rank)

    def _best(self, forecast: DesignForecast, kind: str) -> CostedDesign:
        """By `forecast`. Where the cost does not decide, the failure probability itself does."""
        fresh = [found.theta for found in self._scan[: _FRESH_STARTS if kind == TRIAL else 1]]
        # A start beside the last design would only lead to it again.
        here = self.designs.shares(self._start)
        fresh = [t for t in fresh if np.abs(self.designs.shares(t) - here).max() > _ELSEWHERE]
        best = improve(forecast, [self._start, *fresh], _NODES[SEARCH])
        if not (self.designs.cost and best.feasible):
            least = min(max(forecast.failure(best.theta), _RAREST), 0.5)
            designs = replace(self.designs, cost=None)
            forecast = replace(forecast, p=least, joint=self.joint.over(designs))
            return replace(improve(forecast, [best.theta], _NODES[kind]), excess=best.excess)
        return improve(forecast, [best.theta], _NODES[kind]) if kind == TRIAL else best

    def _to_try(self, forecast: DesignForecast) -> Array:
        """The best design. Beside failed solves, the fixed inputs that set those apart take values
        with which a solve has succeeded."""
        forecast = replace(forecast, trust=_TRIAL_TRUST)
        theta = self._best(forecast, TRIAL).theta
        fixed = dict(enumerate(self.designs.fixed.values(), self.joint.uncertain))
        columns = (
            [c for c in forecast.unsolvable.columns if c in fixed] if forecast.unsolvable else []
        )
        if not (columns and forecast.in_doubt(theta)):
            return theta
        (x, y), held = stacked(self.joint.rounds(self.rounds)), [fixed[c] for c in columns]
        solved = np.unique(x[~np.isnan(y)][:, columns], axis=0)
        thetas = np.tile(theta, (len(solved), 1))
        thetas[:, held] = solved
        sample = forecast.near(theta)
        found = [judge(forecast, each, sample) for each in thetas if self.designs.allows(each)]
        if not found:
            return theta
        start = min(found, key=lambda candidate: candidate.rank).theta
        return improve(forecast, [start], _NODES[TRIAL], held).theta

    def _stricter(self, problem: Problem, theta: Array) -> Problem | None:
        """`problem` with a threshold that solves can reach, if θ lies too far from the real one."""
        forecast, share = self.forecast, _STRICTER * (self.designs.target or _NO_TARGET)
        if not (isinstance(problem.goal, Threshold) and np.ptp(forecast.y)):
            return None
        if forecast.failure(theta) >= min(_RAREST, _STRICTER * share):
            return None
        return replace(problem, goal=replace(problem.goal, level=forecast.stricter(theta, share)))

    def _question(self, place: int) -> Array:
        """Differs if the criterion, the target, the ranges or the cost have changed since the
        round at `place` was drawn."""
        designs, goal, before = self.designs, self.problem.goal, self.rounds[:place]
        level = self.problem.threshold or 0.0
        if isinstance(goal, BenchFailure):
            level = np.nansum(goal.susceptibility.pessimistic(stacked(before)[1]))
        thetas = designs.spread(qmc.Sobol(len(designs.variables), rng=0).random(8))
        costs = [cost_of(designs, theta) for theta in thetas]
        return np.array([level, designs.target or 0, *fingerprint(before), *thetas.ravel(), *costs])

    def outdated(self, trial: _Trial) -> bool | None:
        """Whether it was chosen for another question. None if its round does not say."""
        asked = self.rounds[trial.place].round.state.get("question")
        return (
            None
            if asked is None
            else not np.allclose(asked, self._question(trial.place), atol=0, rtol=1e-9)
        )

    @cached_property
    def _favourite(self) -> CostedDesign:
        return self._best(self.forecast, SEARCH)

    def _named(self, theta: Array) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.designs.values(theta).items())

    def progress(self) -> Check:
        theta = self._favourite.theta
        return Check(False, f"The surrogate favours {self._named(theta)}.")

    def search(self, size: int, plan: list[int]) -> Round:
        forecast, best, rng = self.forecast, self._favourite, self.problem.generator(self.rounds)
        x = acquisition.acquire(forecast, best, self._scan, size, rng)
        state = forecast.surrogate.state() | {"fitted": fingerprint(self.rounds)}
        state |= {"theta": best.theta, "reserve": np.array(plan)}
        why = "These points tell the surrogate most about the designs that could be the best."
        return self.joint.for_solver(Round(SEARCH, why, x, None, state))

    def _aim(self, first: _Trial) -> float:
        """The forecast at which the second trial's upper bound should just meet the target."""
        target, (estimate, _, high) = self.designs.target, vars(first.failure).values()
        expected = self.forecast.failure(first.theta)
        if target is None or not min(expected, estimate) > 0:
            return self.forecast.p / (1 if self._meets(first) else _FIRST_ALLOWANCE**2)
        # Against a bench, the width is mostly the bench's, which is the same in both trials.
        noise = high / estimate
        if isinstance(self.problem.goal, BenchFailure):
            noise = min(noise, _FIRST_ALLOWANCE)
        allowance = high / expected * _LEAST_ALLOWANCE * noise ** _CAUTION[self._meets(first)]
        return min(target / min(allowance, _MOST_ALLOWANCE), 0.5)

    def try_out(self, size: int, later: int, first: _Trial | None) -> Round:
        forecast = replace(self.forecast, p=self._aim(first)) if first else self.forecast
        theta = self._to_try(forecast)
        problem = self._under(theta, spent(self.rounds) + size)
        problem = self._stricter(problem, theta) or problem
        rounds = self.joint.rounds(self.rounds)
        drawn = adaptive.draw_random_round(problem, rounds, forecast.surrogate, size)
        state = {**drawn.state, "theta": theta, "reserve": np.array([later, 0])}
        state["question"] = self._question(len(self.rounds))
        state["drawn_as"] = np.frombuffer(drawn.kind.encode(), np.uint8)
        why = f"Fresh random solves try {self._named(theta)}."
        return self.joint.for_solver(replace(drawn, kind=TRIAL, reason=why, state=state))

    def trial_places(self) -> list[int]:
        """Of the last two trials whose designs are still allowed."""
        return [
            place
            for place, solved in enumerate(self.rounds)
            if solved.round.kind == TRIAL and self.designs.allows(solved.round.state["theta"])
        ][-2:]

    def trial(self, place: int) -> _Trial:
        """By the rounds up to this one. Two trials of one design in a row count together."""
        rounds, theta = self.rounds[: place + 1], self.rounds[place].round.state["theta"]
        random = [
            at
            for at in (place - 1, place)
            if rounds[at].round.kind == TRIAL
            and np.array_equal(rounds[at].round.state["theta"], theta)
        ]
        joined = self.joint.rounds(rounds, random)
        for at in random:
            kind = bytes(joined[at].round.state["drawn_as"]).decode()
            joined[at] = replace(joined[at], round=replace(joined[at].round, kind=kind))
        problem = self._under(theta, spent(rounds))
        whole = len(rounds) == len(self.rounds)
        surrogate = self.forecast.surrogate if whole else train(problem, joined)
        if stricter := self._stricter(problem, theta):
            answer = far.answer_by(stricter, problem, joined, surrogate)
        else:
            answer = adaptive.answer_from(problem, joined, surrogate)
        assert answer.stress is not None
        return _Trial(theta, answer, problem.tail.intervals(answer.stress)[0], place)

    def _meets(self, trial: _Trial) -> bool:
        return self.designs.target is not None and bool(trial.failure.high <= self.designs.target)

    def verdict(self, trial: _Trial) -> Check:
        target = self.designs.target
        rule = "" if target is None else f" (at most {number(target)})"
        named, high = self._named(trial.theta), number(trial.failure.high)
        said = f"The upper bound at {named} is {high}{rule}."
        return Check(target is None or self._meets(trial), said, trial.failure)

    def _chosen(self) -> _Trial | None:
        """The cheaper trial that meets the target, or else the one with the lower upper bound."""
        places, tried = self.trial_places()[::-1], []
        places.sort(key=lambda at: cost_of(self.designs, self.rounds[at].round.state["theta"]))
        for place in places:
            tried.append(self.trial(place))
            if self.designs.cost and self._meets(tried[-1]):
                return tried[-1]
        return min(tried, key=lambda trial: trial.failure.high, default=None)

    def conclusion(self) -> Step:
        designs, trial = self.designs, self._chosen()
        if trial is None:
            untried = "No trial lies within the present ranges. Raise the budget to make one."
            unknown = Interval(math.nan)
            answer = Answer({"failure": unknown.section()}, (untried,), complete=False)
            trial = _Trial(self._favourite.theta, answer, unknown)
        theta, answer = trial.theta, trial.answer
        chosen = ChosenDesign(
            values=designs.values(theta),
            cost=cost_of(designs, theta) if designs.cost else math.nan,
            meets_target=self._meets(trial),
            target=designs.target or math.nan,
            trade_off=findings.trade_off(self.forecast, theta),
            levers=findings.levers(self.forecast, theta),
        )
        sections = {**answer.sections, "design": chosen}
        if "drivers" in sections:
            sections["drivers"] = [
                d for d in sections["drivers"] if d["input"] not in designs.fixed
            ]
        warnings = (*self._cautions(trial), *answer.warnings)
        answer = replace(answer, sections=sections, warnings=warnings)
        return Step(self.verdict(trial), answer=answer)

    def _too_dear(self, trial: _Trial) -> list[str]:
        if not self.designs.cost or (outdated := self.outdated(trial)) is False:
            return []
        best = self._best(replace(self.forecast, trust=_TRIAL_TRUST), SEARCH)
        spread = np.ptp([best.cost, *(found.cost for found in self._scan if found.cost < math.inf)])
        saving = cost_of(self.designs, trial.theta) - best.cost
        if not (best.feasible and saving > _WORTH_SAYING * spread):
            return []
        return [
            "This design was sought before the campaign was changed. "
            * bool(outdated)
            + f"A cheaper one may do: the surrogate expects that {self._named(best.theta)} meets "
            f"the target, at a cost of {best.cost:.5g}. Raise the budget to search on."
        ]

    def _cautions(self, trial: _Trial) -> list[str]:
        target, y = self.designs.target, self.rounds[trial.place].y
        if target is None or math.isnan(trial.failure.estimate):
            return []
        if self._meets(trial):
            return self._too_dear(trial)
        if trial.failure.estimate <= target and (failed := np.isnan(y).sum()):
            return [
                f"No design is shown to meet the target: {failed} of the {len(y)} solves that "
                f"tried {self._named(trial.theta)} failed, and the upper bound counts them as "
                "failing units. Repair the solver, or keep [design] to where it solves."
            ]
        if trial.failure.estimate < _STRICTER**2 * target and trial.failure.low == 0:
            return [
                "No design is shown to meet the target. This one seems to lie far from failure, "
                f"but the {len(y)} solves that tried it are too few to rule out a rare one. "
                "Raise the budget."
            ]
        if trial.failure.estimate <= target:
            return [
                "No design is shown to meet the target: this one probably does, but its upper "
                "bound does not. Raise the budget"
                + (", or test more units." if self.problem.susceptibility else ".")
            ]
        cure = "Widen the ranges of [design], or loosen the target."
        if self._best(replace(self.forecast, p=target), SEARCH).feasible:
            cure = "The surrogate expects that one does: raise the budget."
        said = "No design was found to meet the target, and this is the best that was tried."
        return [f"{said} {cure}"]
