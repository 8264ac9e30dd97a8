"""How much the size of the tables matters to the answer, and which part of them is to blame.

The approach is that of G. Sarazin's doctoral work at ONERA on input-model uncertainty.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.interval import CONFIDENCE, Z95, Interval
from tailwave.methods.laws.learned.law import Learned
from tailwave.methods.laws.learned.relearning import Relearned, relearn
from tailwave.methods.laws.tail import Tail, tail_of
from tailwave.methods.rounds import Answer, Problem

LAWS = 300
FEWEST_EFFECTIVE = 10
_STREAM = 8


def _share(terms: Array, squares: Array) -> dict[str, float]:
    """A ratio of two means, with its interval by the delta method."""
    share = terms.mean() / squares.mean()
    half = Z95 * (terms - share * squares).std() / squares.mean() / math.sqrt(len(terms))
    return Interval(*np.clip([share, share - half, share + half], 0, 1)).section()


def _indices(found: Relearned) -> list[dict[str, Any]]:
    """First-order indices after Saltelli (2010) and total ones after Jansen (1999)."""
    centre = found.answers.mean()
    own = found.answers - centre
    following = np.roll(own, -1)
    squares = (own - following) ** 2 / 2
    return [
        {"first": _share(following * change, squares), "total": _share(change**2 / 2, squares)}
        for change in found.swapped.T - found.answers
    ]


def _intervals(tail: Tail, found: Relearned, solved: Interval) -> tuple[Interval, Interval]:
    """The answer's spread over the laws; then that and the solves' interval in quadrature."""
    outer = (1 - CONFIDENCE) / 2
    moves = np.quantile(found.answers, [outer, 1 - outer]) - tail.answer(np.ones(len(tail.x)))
    ends = np.array([solved.estimate, solved.low, solved.high])
    with np.errstate(divide="ignore"):
        centre, low, high = ends if tail.y is not None else np.log(ends)
    under, over = np.hypot([centre - low, high - centre], [min(moves[0], 0), max(moves[1], 0)])
    both = np.array([[centre, *(centre + moves)], [centre, centre - under, centre + over]])
    spread, overall = both if tail.y is not None else np.exp(np.minimum(both, 0))
    return Interval(*spread), Interval(*overall)


def _advice(learned: Learned, worst: str | None, share: float, dominant: bool) -> str:
    if worst is None:
        cause, cure = "How the inputs vary together", "more parts, with every input on each"
    else:
        cause = f"The law of {worst}"
        cure = f"{worst} on more parts than the present {len(learned.columns[worst].values)}"
    blame = f"{cause} accounts for {share:.0%} of what the table leaves uncertain"
    if dominant:
        return f"{blame}: measure {cure}."
    return f"{blame}, but the answer's own interval is wider: narrow that, then measure {cure}."


def _cautions(tail: Tail, found: Relearned, effective: float) -> list[str]:
    warnings = []
    if effective < FEWEST_EFFECTIVE:
        warnings.append(
            f"The effective sample size under the relearned laws is only {effective:.1f} "
            f"({FEWEST_EFFECTIVE} is needed), so their spread may be too narrow and its shares "
            "wrong. Measure more parts, or raise the budget."
        )
    if found.outside.mean() > tail.probability / 5:
        warnings.append(
            "Relearned laws reach values that the learned law rules out, and no solve lies there, "
            "so their spread may be too narrow. Give the inputs' real limits as low and high."
        )
    return warnings


def _uncertainty(problem: Problem, learned: Learned, answer: Answer) -> tuple[Any, list[str]]:
    laws = problem.options.get("relearn", LAWS)
    asked = answer.sections.get("quantile") or answer.sections.get("failure")
    if not laws:
        return None, []
    unknown = "The interval takes the learned laws as exact. What the table's size adds is unknown"
    if not asked:
        return None, [f"{unknown}: it is found only for a quantile or a failure."]
    if answer.stress is None:
        return None, [f"{unknown}: this method keeps no sample to reweight."]
    open_ends = {"estimate": math.nan, "low": -math.inf, "high": math.inf}
    solved = Interval(
        *(end if asked[key] is None else asked[key] for key, end in open_ends.items())
    )
    tail = tail_of(problem, answer.stress.cloud())
    if not (
        len(tail.x) and math.isfinite(solved.estimate) and (solved.estimate or tail.y is not None)
    ):
        return None, [f"{unknown}: the solves give no estimate to reweight."]
    found = relearn(problem.space, learned, tail, laws, problem.generator((), _STREAM))
    if not np.ptp(found.answers):
        return None, [f"{unknown}: every relearned law gave the same answer."]
    spread, overall = _intervals(tail, found, solved)
    indices, dominant = _indices(found), spread.half_width > solved.half_width
    worst = int(np.argmax([index["total"]["estimate"] for index in indices]))
    share = indices[worst]["total"]["estimate"]
    # The laws that set the ends of the spread are those that the sample serves worst.
    effective = float(np.quantile(found.effective_size, (1 - CONFIDENCE) / 2))
    section = {
        "spread": spread.section(),
        # No confidence is claimed for it: it covers less than 95% with a small table.
        "overall": asdict(overall),
        "laws": laws,
        "effective_size": effective,
        "marginals": dict(zip(learned.columns, indices, strict=False)),
        "copula": indices[-1] if learned.joints else None,
        "advice": _advice(learned, [*learned.columns, None][worst], share, dominant),
    }
    warnings = _cautions(tail, found, effective)
    if dominant:
        warnings.append(
            "The answer's own interval takes the learned laws as exact, but the table's size "
            "matters more than the solves. Use the range that counts both, and leave a margin: a "
            "small table can hide a heavy tail, so that range covers less than 95%."
        )
    return section, warnings


def assess(problem: Problem, learned: Learned | None, answer: Answer) -> Answer:
    """`answer` with the section `learned`."""
    if learned is None:
        return answer
    uncertainty, warnings = _uncertainty(problem, learned, answer)
    section = {**learned.section(), "uncertainty": uncertainty}
    return answer.adding({"learned": section}, [*learned.warnings, *warnings])
