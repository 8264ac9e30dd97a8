"""The weighted rounds that `importance` and `nais` share, and the answer that they give.

Each batch is drawn from a density fixed before it, so each is unbiased, and so is their mean.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.mixture import Mixture, blend, wide
from tailwave.methods.reliability.aim import UNAIMED, aim_of, limit, severity, stamp, still_valid
from tailwave.methods.reliability.many_distributions import draw_for_all, other_distributions
from tailwave.methods.reliability.weighted import ImportanceSample
from tailwave.methods.rounds import Answer, Check, Problem, Round, Solved, Step, spent, stacked
from tailwave.methods.stress.answer import ask, failure_answer, out_of_budget

SCOUT, LEVEL, BATCH = "scout", "level", "importance"
FEWEST = 10
"""Solves in a round that is worth drawing."""
_FEW_EFFECTIVE = 10  # failures: with fewer, the estimate is off by a third of itself
# The share of a round that goes wide. It bounds the weights, and costs as much in solves.
_LEAST_WIDE, _WIDE_BY_INPUT, _MOST_WIDE = 0.05, 0.4, 0.25
# A batch drawn for another threshold still serves if the probability has changed by such a factor.
# A rarer failure lies inside the region that was sampled, so it may change more that way.
_RARER, _COMMONER = 10, 3
# The first batch tests the density, which the next improves: an eighth of what is left, but enough
# for an interval, and little where a precision may soon be met.
_FIRST_PART, _FIRST_FEWEST, _FIRST_MOST = 8, 60, 200
_LEAST_REST = 0.5  # of a batch: a smaller rest of the budget joins it


def weighted_round(
    problem: Problem,
    rounds: Sequence[Solved],
    size: int,
    density: Mixture | None = None,
    aim: float = UNAIMED,
) -> Round:
    """A share of the points always goes wide, to find the regions that `density` has missed."""
    everywhere = wide(problem.space.dimension)
    kind, reason = SCOUT, "Draws from a widened distribution, to find where failures lie."
    if density is None:
        density = everywhere
    else:
        # The fewer the inputs, the likelier a wide point is to find something.
        defence = min(_LEAST_WIDE + _WIDE_BY_INPUT / problem.space.dimension, _MOST_WIDE)
        density = blend((1 - defence, density), (defence, everywhere))
        kind, reason = LEVEL, f"Draws near outputs beyond {aim if problem.above else -aim:.4g}."
    if aim == limit(problem):
        kind, reason = BATCH, "Weighted draws near the failures, to count them."
    if kind == BATCH and (others := other_distributions(problem)):
        aimed = beyond(problem, rounds, aim)
        x, ratio = draw_for_all(
            problem.space, others, density, *aimed, size, problem.generator(rounds)
        )
        u, reason = problem.space.normals(x), f"{reason} They serve bootstrap distributions too."
    else:
        u = density.draw(size, problem.generator(rounds))
        x, ratio = problem.space.values(u), density.ratio(u)
    return Round(kind, reason, x, ratio / size, {"u": u, **stamp(problem, rounds, aim)})


def _weights(solved: Solved) -> Array:
    assert solved.round.weight is not None
    return solved.round.weight


def pooled(problem: Problem, rounds: Sequence[Solved]) -> ImportanceSample:
    """These weighted `rounds` as one sample, each point with the ratio of its own round."""
    assert problem.threshold is not None
    ratio = np.concatenate([_weights(solved) * len(solved.y) for solved in rounds])
    return ImportanceSample(*stacked(rounds), ratio, problem.threshold, problem.above)


def beyond(problem: Problem, rounds: Sequence[Solved], level: float) -> tuple[Array, Array]:
    """The points of every weighted round that reach `level`, each round by its effective size."""
    points, weights = [np.empty((0, problem.space.dimension))], [np.empty(0)]
    for solved in rounds:
        if solved.round.kind in (SCOUT, LEVEL, BATCH):
            hit = severity(problem, solved.y) >= level
            hit &= _weights(solved) > 0
            if (weight := _weights(solved)[hit]).any():
                weight = weight / weight.sum()
                points.append(solved.round.state["u"][hit])
                weights.append(weight / (weight @ weight))
    return np.concatenate(points), np.concatenate(weights)


def batches(problem: Problem, rounds: Sequence[Solved]) -> list[Solved]:
    """Those drawn for this threshold, or for one of much the same probability."""
    drawn, usable = still_valid(problem, rounds, BATCH), []
    for aim in dict.fromkeys(map(aim_of, drawn)):
        group = [solved for solved in drawn if aim_of(solved) == aim]
        sample = pooled(problem, group)
        then, now = (
            sample.ratio @ (severity(problem, sample.y) >= s) for s in (aim, limit(problem))
        )
        if aim == limit(problem) or then / _RARER < now < _COMMONER * then:
            usable += group
    return usable


def best_so_far(problem: Problem, rounds: Sequence[Solved]) -> ImportanceSample:
    """The rounds aimed nearest to the threshold without passing it: they cover all its failures."""
    drawn = still_valid(problem, rounds, SCOUT, LEVEL, BATCH)
    aim = max(aim for aim in map(aim_of, drawn) if aim <= limit(problem))
    return pooled(problem, [solved for solved in drawn if aim_of(solved) == aim])


def _answer(problem: Problem, rounds: Sequence[Solved], sample: ImportanceSample) -> Answer:
    answer = failure_answer(problem, rounds, sample, sample.y)
    weight = sample.ratio[severity(problem, sample.y) >= limit(problem)]
    warnings = answer.warnings
    # Where most cases fail, no region that was missed could change the answer much.
    rare = weight.any() and ask(problem, sample).first.estimate < 0.5
    if rare and (effective := round(weight.sum() ** 2 / (weight @ weight))) < _FEW_EFFECTIVE:
        warnings += (
            f"The estimate rests on the equivalent of {effective} failure{'s' * (effective > 1)}, "
            "so a region of failure may have been missed. Raise the budget.",
        )
    # The sample says little of the levels that it was not drawn to.
    sections = {key: value for key, value in answer.sections.items() if key != "exceedance"}
    return replace(answer, sections=sections, warnings=warnings)


def unfinished(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """The answer when the budget leaves no batch: that of the last level."""
    sample = best_so_far(problem, rounds)
    verdict = "The budget ended before the failures were reached."
    check = Check(False, verdict, ask(problem, sample).first)
    return Step(check, answer=out_of_budget(_answer(problem, rounds, sample), "the final sample"))


def count_failures(
    problem: Problem,
    rounds: Sequence[Solved],
    density: Callable[[], Mixture],
    check: Check | None = None,
) -> Step:
    """Batches of growing size, until the precision or the end of the budget."""
    done, left = batches(problem, rounds), problem.left(rounds)
    if done:
        sample = pooled(problem, done)
        asked = ask(problem, sample)
        hits = np.sum(severity(problem, sample.y) >= limit(problem))
        verdict = f"{hits} of {len(sample.y)} weighted draws reach the limit."
        check = Check(bool(hits), verdict, asked.first)
        if problem.precision:
            check = asked.precision_check()
        if left <= 0 or (problem.precision and check.passed):
            return Step(check, answer=_answer(problem, rounds, sample))
        size = asked.more(spent(done), left)
    elif left < FEWEST:
        return unfinished(problem, rounds)
    else:
        size = min(
            max(left // _FIRST_PART, _FIRST_FEWEST), _FIRST_MOST if problem.precision else left
        )
        size = left if left < (1 + _LEAST_REST) * size else size
    aim = limit(problem)
    return Step(check, lambda: weighted_round(problem, rounds, size, density(), aim), "stratify")
