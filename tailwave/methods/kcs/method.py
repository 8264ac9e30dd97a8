"""Kriging-controlled stratification (Houret, Besnier, Vauchamp and Pouliguen, IEEE Access 8, 2020).

A hypercube trains a surrogate, and grows until the convergence check passes. The surrogate then
cuts the inputs into strata, and only random solves in those strata enter the estimate.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.tail import Refits
from tailwave.methods.goal import Level
from tailwave.methods.hypercube import hypercube_round
from tailwave.methods.kcs.convergence import convergence, next_design, smallest_design
from tailwave.methods.kcs.strata import STRATIFIED, TOP_UP, cut, draw, recut, share_out, stress_of
from tailwave.methods.rounds import (
    Answer,
    Check,
    Problem,
    Round,
    Solved,
    Step,
    fingerprint,
    levels,
    own,
    spent,
    training,
)
from tailwave.methods.stress.answer import Asked, ask, conclude
from tailwave.methods.stress.diagnostics import tail_agreement
from tailwave.methods.stress.stratified import Stratified
from tailwave.methods.surrogates.kriging.ordinary import fit

_ASSUMED_TAIL = 0.01  # sizes the design of a failure analysis
_SMALLEST_SAMPLE = 20  # five draws in each of four strata
_FIRST_SHARE = 0.7  # of what is left: the rest is for the top-ups that show stability
_FIRST_LOOK = 100  # draws at least, before a precision is first looked at
_STABLE = 0.5  # of the half-width: a top-up that moves the estimate less leaves it stable
_LARGE_TOP_UP = 1 / 3  # of the sample
_EXTREME_SHARE = 0.3  # of a Neyman allocation stays in the extreme strata, lest the surrogate err


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Grows the design until the first stratified round, and estimates from then on."""
    starts = [i for i, solved in enumerate(rounds) if solved.round.kind == STRATIFIED]
    return _estimate(problem, rounds, starts[-1]) if starts else _design(problem, rounds)


def _design(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """A larger hypercube while the convergence check fails, and then the strata."""
    done = spent(rounds)
    size = next_design(done, problem.rarest or _ASSUMED_TAIL, problem.budget)
    if not done:
        why = "A Latin hypercube to train the surrogate."
        return Step(None, lambda: hypercube_round(problem, rounds, size, why))
    kriging = fit(*training(problem, rounds))
    found = convergence(problem, kriging, done, problem.generator(rounds, 3))
    if not found.check.passed and size > done:
        why = f"The convergence check failed, so the design grows to {size}. {found.check.verdict}"
        return Step(found.check, lambda: hypercube_round(problem, rounds, size, why))
    record = {"convergence": found.curve, "converged": np.array([float(found.check.passed)])}
    why = "The design has " + ("converged." if found.check.passed else "had half the budget.")
    return Step(found.check, lambda: _stratify(problem, rounds, why, record), "stratify")


def _purpose(problem: Problem, rounds: Sequence[Solved]) -> Array:
    """What strata are cut for: the outputs that trained the surrogate, then the goal."""
    threshold = [] if problem.threshold is None else [problem.threshold, problem.above]
    return np.array([*fingerprint(rounds), *problem.probabilities, *threshold], dtype=float)


def _stratify(
    problem: Problem, rounds: Sequence[Solved], why: str, record: dict[str, Array]
) -> Round:
    """The first stratified round, with equal draws in each stratum and `record` in its state."""
    left = problem.left(rounds)
    size = left if left < 2 * _SMALLEST_SAMPLE else math.ceil(_FIRST_SHARE * left)
    if problem.precision:
        size = min(size, max(spent(rounds) // 2, _FIRST_LOOK))
    strata = cut(problem, rounds, size)
    counts = share_out(size, np.ones(len(strata.extreme)), strata.extreme)
    drawn = draw(problem, rounds, strata, counts, STRATIFIED, f"{why} Equal draws in each stratum.")
    return replace(drawn, state={**drawn.state, **record, "purpose": _purpose(problem, rounds)})


def _stability(problem: Problem, drawn: Sequence[Solved], asked: Asked) -> Check:
    """Whether the last of the rounds `drawn` left the estimate where it was."""
    if len(drawn) == 1:
        return Check(False, "No top-up has yet shown the estimate to be stable.", asked.first)
    before, now = ask(problem, stress_of(drawn[:-1])).first, asked.first
    moved = abs(now.estimate - before.estimate)
    ratio = moved / before.half_width if moved and before.half_width else 0.0
    if not math.isfinite(now.half_width):
        return Check(False, "The interval is open on one side.", now)
    verdict = f"The top-up moved the estimate by {ratio:.2f} of the half-width (at most {_STABLE})."
    return Check(ratio <= _STABLE, verdict, now)


def _estimate(problem: Problem, rounds: Sequence[Solved], start: int) -> Step:
    """The answer from the stratified round `rounds[start]` and its top-ups, or another top-up."""
    drawn, left, state = own(rounds[start:]), problem.left(rounds), rounds[start].round.state
    stress = stress_of(drawn)
    asked = ask(problem, stress)
    stable = _stability(problem, drawn, asked)
    check = asked.precision_check() if problem.precision else stable
    purpose = _purpose(problem, rounds[:start])
    same_surrogate = np.array_equal(purpose[:2], state["purpose"][:2])
    if left <= 0 or (problem.precision and check.passed) or (left < 2 and not same_surrogate):
        return Step(check, answer=_answer(problem, rounds, state, stress, asked))
    if not same_surrogate or (
        left >= _SMALLEST_SAMPLE and not np.array_equal(purpose, state["purpose"])
    ):
        why = "The goal or the output changed, so all the solves train a new surrogate."
        return Step(check, lambda: _stratify(problem, rounds, why, {}), "stratify")
    size = math.ceil(left / 2) if len(drawn) == 1 and left >= _SMALLEST_SAMPLE else left
    if problem.precision:
        size = asked.more(len(stress.y), left)
    # A large top-up is wasted on two strata if the variance lies in the others.
    neyman = stable.passed or size > _LARGE_TOP_UP * len(stress.y)
    return Step(check, lambda: _top_up(problem, rounds, start, stress, size, neyman), "stratify")


def _top_up(
    problem: Problem,
    rounds: Sequence[Solved],
    start: int,
    stress: Stratified,
    size: int,
    neyman: bool,
) -> Round:
    """`size` more draws: in the two extreme strata, or in proportion to p_j·σ_j (Neyman, 1934)."""
    strata = recut(problem, rounds, start)
    shares = np.isin(np.arange(len(stress.mass)), strata.extreme[:2]).astype(float)
    why = "More draws in the two extreme strata, until the estimate is stable."
    if neyman:
        sample = stress.weighted_sample()
        goal = levels(problem, sample.y, sample.weight)
        # A quantile's interval is decided at its ends.
        for level, found in zip(goal[:], map(stress.quantile, problem.probabilities), strict=False):
            goal += [Level(end, level.above) for end in (found.low, found.high)]
        variance = sum(map(stress.predicted, goal))
        wanted = stress.mass * np.sqrt(variance) + 1e-300
        wanted = (1 - _EXTREME_SHARE) * wanted / wanted.sum() + _EXTREME_SHARE * shares / 2
        shares = np.maximum(wanted * (len(stress.y) + size) - stress.counts, 1e-9)
        why = "More draws in the strata that hold the variance."
    return draw(problem, rounds, strata, share_out(size, shares, strata.extreme), TOP_UP, why)


def _answer(
    problem: Problem,
    rounds: Sequence[Solved],
    state: Mapping[str, Array],
    stress: Stratified,
    asked: Asked,
) -> Answer:
    answer = conclude(problem, stress, asked, len(stress.y), bool(np.isnan(stress.y).any()))
    sample, warnings = stress.weighted_sample(), []
    sections: dict[str, Any] = {}
    if len(sample.y):
        level = levels(problem, sample.y, sample.weight)[0]
        sections["surrogate"] = tail_agreement(level, stress.control, stress.y, stress.weight)
    # A larger design is no cure for a solver that mostly fails, or that gives one value.
    curable = len(sample.y) > len(stress.y) / 2 and np.ptp(sample.y) > 0
    if "convergence" in state:
        sections["convergence"] = Refits.of(
            dict(zip(("size", "mean", "spread"), state["convergence"], strict=True))
        )
        size, p = int(state["convergence"][0, -1]), problem.rarest
        if curable and p and size < (wanted := smallest_design(1, p)):
            warnings.append(
                f"The budget is small for this probability: the surrogate had {size} solves, and "
                f"{wanted} are needed to be likely to meet the tail. Raise it to {2 * wanted}, "
                'or use method = "adaptive".'
            )
        if not state["converged"][0]:
            warnings.append(
                f"The convergence check still failed with {size} solves in the design. The "
                "interval allows for that, but is wider than a better surrogate would make it."
            )
    return answer.adding(sections, warnings)
