"""How much the size of the tables matters to the answer, and its attribution to their parts.

The approach is that of G. Sarazin's doctoral work at ONERA on input-model uncertainty.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import CONFIDENCE, Z95, Interval
from tailwave.core.records.estimates import Estimate
from tailwave.core.records.fitted import Attribution, FittedDistributions, TableUncertainty
from tailwave.methods.distributions.fitted.bootstrap import Bootstrapped, bootstrap_answers
from tailwave.methods.distributions.fitted.inputs import FittedInputs
from tailwave.methods.distributions.fitted.widening import (
    estimates,
    interval_of,
    moved,
    widened,
    with_intervals,
)
from tailwave.methods.distributions.tail import Tail, tail_of
from tailwave.methods.goal import Goal, Quantiles, Threshold
from tailwave.methods.rounds import Answer, Problem

DISTRIBUTIONS = 300
"""The default: seven of them lie beyond each end of the spread."""
FEWEST_EFFECTIVE = 10
"""Points in the tail. With fewer, a reweighted answer is off by a third of itself."""
_STREAM = 8
_OUTER = (1 - CONFIDENCE) / 2
# The true family may be none that is tried, and a table hides its far tail. Over normal, lognormal,
# Weibull and Student tables, the bare spread covered 92%, and this much more 96%.
_ALLOWANCE = 1.2
_MOST_OUTSIDE = 0.2  # of the tail's probability, at values that no solve can have
_EXACT = "The interval takes the fitted distributions as exact"
_UNKNOWN = f"{_EXACT}. What the table's size adds is unknown"


def _share(terms: Array, squares: Array) -> Estimate:
    """A ratio of two means, with its interval by the delta method."""
    share = terms.mean() / squares.mean()
    half = Z95 * (terms - share * squares).std() / squares.mean() / math.sqrt(len(terms))
    return Estimate.of(Interval(*np.clip([share, share - half, share + half], 0, 1)).section())


def _indices(found: Bootstrapped) -> list[Attribution]:
    """First-order indices after Saltelli (2010) and total ones after Jansen (1999)."""
    answers = found.answers[:, 0]
    own = answers - answers.mean()
    following = np.roll(own, -1)
    squares = (own - following) ** 2 / 2
    return [
        Attribution(first=_share(following * change, squares), total=_share(change**2 / 2, squares))
        for change in found.swapped.T - answers
    ]


def _moves(tail: Tail, answers: Array) -> Array:
    """(2,): how far down and up the middle 95% of the `answers` reach from the campaign's own."""
    ends = np.quantile(answers, [_OUTER, 1 - _OUTER], method="weibull")
    return np.asarray(ends - tail.answer(np.ones(len(tail.x))))


def _effective_size(found: Bootstrapped) -> float:
    """The distributions that set the ends of the spread are those that the sample serves worst."""
    return float(np.quantile(found.effective_size, _OUTER))


def _advice(fitted: FittedInputs, worst: str | None, share: float, dominant: bool) -> str:
    if worst is None:
        cause, cure = "How the inputs vary together", "more parts, with every input on each"
    else:
        cause = f"The distribution of {worst}"
        cure = f"{worst} on more parts than the present {len(fitted.columns[worst].values)}"
    said = f"{cause} accounts for {share:.0%} of what the table leaves uncertain"
    if dominant:
        return f"{said}: measure {cure}."
    return f"{said}, but the solves leave more: narrow their interval, then measure {cure}."


def _cautions(tail: Tail, found: Bootstrapped, effective: float) -> list[str]:
    warnings = []
    if effective < FEWEST_EFFECTIVE:
        warnings.append(
            f"The effective sample size under the bootstrap distributions is only {effective:.1f} "
            f"({FEWEST_EFFECTIVE} is needed), so their spread may be too narrow and its shares "
            "wrong. Measure more parts, or raise the budget."
        )
    if found.outside.mean() > _MOST_OUTSIDE * tail.probability:
        warnings.append(
            "Bootstrap distributions reach values that the fitted distribution rules out, and "
            "no solve lies there, so their spread may be too narrow. Give the inputs' real limits "
            "as low and high."
        )
    return warnings


def _tails(problem: Problem, answer: Answer, limit: Threshold | None) -> list[Tail | None]:
    """One for each of the answer's `estimates`; None where the solves give nothing to reweight."""
    assert answer.stress is not None
    goals: list[Goal | None] = [Quantiles((p,)) for p in problem.probabilities]
    goals += [limit or (None if goals else problem.goal)] * ("failure" in answer.sections)
    sample, tails = answer.stress.weighted_sample(), list[Tail | None]()
    for goal, (asked, logarithmic) in zip(goals, estimates(answer.sections), strict=True):
        tail, estimate = tail_of(replace(problem, goal=goal), sample), interval_of(asked).estimate
        usable = len(tail.x) and math.isfinite(estimate) and (estimate or not logarithmic)
        tails.append(tail if usable else None)
    return tails


def _section(
    fitted: FittedInputs, found: Bootstrapped, exact: Interval, spread: Interval, overall: Interval
) -> TableUncertainty:
    indices = _indices(found)
    worst = int(np.argmax([index.total.estimate for index in indices]))
    name, dominant = [*fitted.columns, None][worst], spread.half_width > exact.half_width
    return TableUncertainty(
        spread=Estimate.of(spread.section()),
        overall=Estimate.of(overall.section()),
        exact_laws=Estimate.of(exact.section()),
        laws=len(found.answers),
        effective_size=_effective_size(found),
        marginals=dict(zip(fitted.columns, indices, strict=False)),
        copula=indices[-1] if fitted.joints else None,
        advice=_advice(fitted, name, indices[worst].total.estimate, dominant),
    )


def _counted(
    problem: Problem, fitted: FittedInputs, answer: Answer, limit: Threshold | None
) -> tuple[Answer, TableUncertainty | None, Sequence[str]]:
    """The answer with the tables' size in its intervals, the section on it, and warnings."""
    distributions, asked = problem.options.get("relearn", DISTRIBUTIONS), estimates(answer.sections)
    if not distributions:
        return answer, None, [f"{_EXACT}, since relearn = 0."]
    if not asked:
        return answer, None, [f"{_UNKNOWN}: it is found only for a quantile or a failure."]
    if answer.stress is None:
        return answer, None, [f"{_UNKNOWN}: this method keeps no sample to reweight."]
    tails = _tails(problem, answer, limit)
    if (first := tails[0]) is None:
        return answer, None, [f"{_UNKNOWN}: the solves give no estimate to reweight."]
    usable = {place: tail for place, tail in enumerate(tails) if tail is not None}
    rng = problem.generator((), _STREAM)
    found = bootstrap_answers(problem.space, fitted, [*usable.values()], distributions, rng)
    if not np.ptp(found.answers[:, 0]):
        return answer, None, [f"{_UNKNOWN}: every bootstrap distribution gave the same answer."]
    intervals = [interval_of(section) for section, _ in asked]
    exact = intervals[0]
    # A reweighted tail errs by 1/√(effective size), and mostly falls short: its heavy points are
    # the ones that were seldom drawn.
    allowance = _ALLOWANCE * (1 + max(_effective_size(found), 1) ** -0.5)
    for (place, tail), answers in zip(usable.items(), found.answers.T, strict=True):
        moves = allowance * _moves(tail, answers)
        intervals[place] = widened(intervals[place], moves, asked[place][1])
    spread = moved(exact.estimate, _moves(first, found.answers[:, 0]), asked[0][1])
    section = _section(fitted, found, exact, spread, intervals[0])
    warnings = _cautions(first, found, section.effective_size)
    if tails[-1] is None and asked[-1][1]:
        warnings.append(
            "The failure probability takes the fitted distributions as exact: no solve fails."
        )
    if problem.precision and answer.complete and problem.precision.shortfall(intervals[0]) > 1:
        warnings.append(
            "The solves have reached the precision, but the table's size leaves the interval "
            "wider. Only more measured parts can narrow it."
        )
    return answer.adding(with_intervals(answer.sections, intervals)), section, warnings


def with_table_uncertainty(
    problem: Problem, fitted: FittedInputs | None, answer: Answer, limit: Threshold | None = None
) -> Answer:
    """`answer` with the section `learned`, and with the tables' size counted in its intervals.

    `limit` is what fails, where a failure probability stands beside quantiles.
    """
    if fitted is None:
        return answer
    answer, uncertainty, warnings = _counted(problem, fitted, answer, limit)
    section = FittedDistributions.of({**fitted.section(), "uncertainty": uncertainty})
    return answer.adding({"learned": section}, [*fitted.warnings, *warnings])
