"""Widens an answer's intervals by how far the bootstrap distributions move it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.records.estimates import Failure, Quantile

Sections = Mapping[str, Any]
_UNKNOWN = {"estimate": math.nan, "low": -math.inf, "high": math.inf}


def quantiles(sections: Sections) -> list[Any]:
    return sections.get("quantiles") or [sections[k] for k in ("quantile",) if k in sections]


def estimates(sections: Sections) -> list[tuple[Any, bool]]:
    """Each quantile and then the failure probability, with whether it moves by its logarithm."""
    failure = [(sections["failure"], True)] if "failure" in sections else []
    return [(quantile, False) for quantile in quantiles(sections)] + failure


def interval_of(section: Any) -> Interval:
    """Of a record, or of its JSON."""
    return Interval(*(end if section[k] is None else section[k] for k, end in _UNKNOWN.items()))


def with_intervals(sections: Sections, intervals: Sequence[Interval]) -> dict[str, Any]:
    """The sections that `estimates` lists, each with its new interval."""
    changed: dict[str, Any] = {}
    for (old, is_failure), new in zip(estimates(sections), intervals, strict=True):
        if is_failure:
            changed["failure"] = Failure.of({**old, **new.section()})
        else:
            changed.setdefault("quantiles", []).append(Quantile.of({**old, **new.section()}))
            changed["quantile"] = changed["quantiles"][0]
    return {key: section for key, section in changed.items() if key in sections}


def moved(estimate: float, moves: Array, logarithmic: bool) -> Interval:
    """From `estimate` by `moves` (2,): down, which is negative, and up."""
    if logarithmic:
        return Interval(estimate, *np.exp(np.minimum(math.log(estimate) + moves, 0)).tolist())
    return Interval(estimate, *(estimate + moves).tolist())


def _reach(interval: Interval, logarithmic: bool) -> Array:
    """(2,): the inverse of `moved`."""
    ends = np.array([interval.estimate, interval.low, interval.high])
    with np.errstate(divide="ignore"):
        ends = np.log(ends) if logarithmic else ends
    return np.asarray(ends[1:] - ends[0])


def widened(interval: Interval, moves: Array, logarithmic: bool) -> Interval:
    """With the independent `moves` (2,) added to each side in quadrature."""
    outward = np.maximum(moves * [-1, 1], 0)
    both = np.hypot(_reach(interval, logarithmic), outward) * [-1, 1]
    return moved(interval.estimate, both, logarithmic)


def allowance(exact: Interval, wide: Interval, logarithmic: bool) -> Array:
    """The moves (2,) by which `exact` was `widened` to `wide`."""
    with np.errstate(invalid="ignore"):
        squares = _reach(wide, logarithmic) ** 2 - _reach(exact, logarithmic) ** 2
    return np.asarray(np.sqrt(np.fmax(squares, 0)) * [-1, 1])


def as_widened(what_if: Sections, result: Sections) -> dict[str, Any]:
    """`what_if` with the allowance for the tables' size that the campaign's `result` has."""
    if "exact_laws" not in (result["learned"]["uncertainty"] or ()):
        warning = "The intervals take the distributions fitted to tables as exact."
        return {**what_if, "warnings": [*what_if["warnings"], warning]}
    own, changed = [], []
    for (after, logarithmic), (before, _), (wide, _) in zip(
        *map(estimates, (what_if, what_if["before"], result)), strict=False
    ):
        after, before, wide = map(interval_of, (after, before, wide))
        if not logarithmic or min(after.estimate, before.estimate) > 0:
            after = widened(after, allowance(before, wide, logarithmic), logarithmic)
        own.append(wide)
        changed.append(after)
    warning = "The intervals allow as much for the table's size as the campaign's own does."
    return {
        **what_if,
        **with_intervals(what_if, changed),
        "before": with_intervals(what_if["before"], own),
        "warnings": [*what_if["warnings"], warning],
    }
