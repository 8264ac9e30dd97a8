"""What the loop and a method say to each other.

A method is a function `(problem, rounds) -> Step`. It keeps nothing between calls: what it needs
later goes in `Round.state`, which is stored with the round. Its randomness comes from
`problem.generator(rounds)`, so a resumed campaign takes the steps of an undisturbed one.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval, Precision
from tailwave.core.points import Points
from tailwave.errors import TailwaveError
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Goal, Level, Quantiles, Threshold
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility import Susceptibility
from tailwave.methods.sweeps.traces import Trace

IMPORTED = "imported"


@dataclass(frozen=True)
class Round:
    """Points to solve, how they were drawn (`kind`) and why (`reason`).

    `x` has a row per point and a column per uncertain input, in the declared units. `weight` is
    the probability that each point stands for within its round, and is None for points that were
    chosen rather than drawn at random. `state` holds numeric arrays only. `design` and `coarse`
    are as in `Points`.
    """

    kind: str
    reason: str
    x: Array
    weight: Array | None = None
    state: Mapping[str, Array] = field(default_factory=dict)
    design: Mapping[str, Array] = field(default_factory=dict)
    coarse: bool = False

    @property
    def points(self) -> Points:
        return Points(self.x, self.design, np.full(len(self.x), self.coarse))

    @property
    def charged(self) -> bool:
        """Whether `analysis.budget` counts its solves."""
        return self.kind != IMPORTED and not self.coarse


@dataclass(frozen=True)
class Solved:
    """A finished round. `y` is the chosen output of each point, NaN where the solve failed.

    For the moments of an output that is a sweep, `sweep` has a column per `frequency` (Hz).
    `traces` are the sweeps that the stress rests on, for a surrogate that learns from them.
    `withheld` more solves were charged to the round, and are not for the method.
    """

    round: Round
    y: Array
    sweep: Array | None = None
    frequency: Array | None = None
    traces: tuple[Trace, ...] = ()
    withheld: int = 0


@dataclass(frozen=True)
class Coarse:
    """The `budget` of a cheap model beside the real one, and its `rounds` so far."""

    budget: int
    rounds: Sequence[Solved] = ()


@dataclass(frozen=True)
class Problem:
    """What a method is asked, with every level in the unit of the stress.

    `goal` is what is wanted of the tail, and None where the whole distribution is. The answer is
    fused with `susceptibility` whatever the goal. `options` are the keys of `[analysis]` for this
    kind. The rounds that a method is given are the real model's: the others are in `coarse`.
    """

    space: Space
    budget: int
    seed: int = 0
    goal: Goal | None = None
    precision: Precision | None = None
    susceptibility: Susceptibility | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    coarse: Coarse | None = None

    @property
    def tail(self) -> Goal:
        """The goal, for a method of the tail."""
        assert self.goal is not None
        return self.goal

    @property
    def probabilities(self) -> tuple[float, ...]:
        """Those of the quantiles, if they are the goal."""
        return self.goal.probabilities if isinstance(self.goal, Quantiles) else ()

    @property
    def rarest(self) -> float | None:
        """The smallest tail probability asked for; unknown in a failure analysis."""
        return min((min(p, 1 - p) for p in self.probabilities), default=None)

    @property
    def threshold(self) -> float | None:
        """Its level, if it is the goal."""
        return self.goal.level if isinstance(self.goal, Threshold) else None

    @property
    def above(self) -> bool:
        """Whether the larger stress is the worse."""
        return self.goal is None or self.goal.upper

    def generator(self, rounds: Sequence[Solved], stream: int = 0) -> np.random.Generator:
        """The random numbers of the step that follows `rounds`."""
        return np.random.default_rng([self.seed, len(rounds), stream])

    def left(self, rounds: Sequence[Solved]) -> int:
        """Solves that the budget still allows."""
        return self.budget - spent(rounds)


@dataclass(frozen=True)
class Check:
    """The verdict on the rounds so far, with its rule and figures in a sentence."""

    passed: bool
    verdict: str
    current: Interval = field(default_factory=lambda: Interval(math.nan))


@dataclass(frozen=True)
class Answer:
    """A method's result.

    `sections` are fields of the analysis's result, by name. `stress` is the distribution of the
    output, where the method has one to fuse. `complete` is false when the budget ended before the
    method or the precision did.
    """

    sections: Mapping[str, Any]
    warnings: tuple[str, ...] = ()
    stress: Stress | None = None
    complete: bool = True

    def adding(self, sections: Mapping[str, Any], warnings: Sequence[str] = ()) -> "Answer":
        merged = {**self.sections, **sections}
        return Answer(merged, (*self.warnings, *warnings), self.stress, self.complete)


@dataclass(frozen=True)
class Step:
    """The check of the last round (None before the first), then either a round or the answer.

    `draw` is deferred so that the flow can run it as a task of its own, named by `stage`.
    """

    check: Check | None
    draw: Callable[[], Round] | None = None
    stage: Literal["design", "stratify"] = "design"
    answer: Answer | None = None


Method = Callable[[Problem, Sequence[Solved]], Step]


def levels(problem: Problem, y: Array, weight: Array) -> list[Level]:
    """Those of the problem's goal."""
    return problem.tail.levels(y, weight)


def own(rounds: Sequence[Solved]) -> list[Solved]:
    """The rounds that the method drew of the real model. The others may only train a surrogate."""
    return [solved for solved in rounds if solved.round.charged]


def spent(rounds: Sequence[Solved]) -> int:
    return sum(len(solved.y) + solved.withheld for solved in own(rounds))


def random_round(problem: Problem, rounds: Sequence[Solved], size: int, reason: str) -> Round:
    """Independent draws from the distribution of the inputs."""
    u = problem.generator(rounds).standard_normal((size, problem.space.dimension))
    return Round("random", reason, problem.space.values(u), np.full(size, 1 / size))


def stacked(rounds: Sequence[Solved]) -> tuple[Array, Array]:
    """The points and outputs of all `rounds`."""
    return (
        np.concatenate([solved.round.x for solved in rounds]),
        np.concatenate([solved.y for solved in rounds]),
    )


def training(problem: Problem, rounds: Sequence[Solved]) -> tuple[Array, Array]:
    """The features and outputs of the solves that succeeded."""
    x, y = stacked(rounds)
    good = ~np.isnan(y)
    if good.sum() < 3:
        raise TailwaveError(
            f"Only {good.sum()} of {len(y)} solves succeeded, too few to go on. "
            "Repair the solver and rerun the failed ones."
        )
    return problem.space.features(x[good]), y[good]


def fingerprint(rounds: Sequence[Solved]) -> Array:
    """Differs if these rounds' outputs have changed since something was fitted to them."""
    y = stacked(rounds)[1]
    return np.array([np.sum(~np.isnan(y)), math.fsum(y[~np.isnan(y)])])


def drive(
    method: Method,
    problem: Problem,
    function: Callable[[Array], Array],
    rounds: Sequence[Solved] = (),
) -> tuple[Answer, list[Solved]]:
    """Takes `method` to its answer on a function of a table of points."""
    done = list(rounds)
    while (step := method(problem, done)).answer is None:
        assert step.draw is not None
        drawn = step.draw()
        done.append(Solved(drawn, np.asarray(function(drawn.x), dtype=float)))
    return step.answer, done
