"""The change from one campaign to another, in plain sentences."""

from collections.abc import Sequence
from math import inf, isfinite

from tailwave.core.records.change import Change, Comparison
from tailwave.core.records.estimates import Proviso, but_only
from tailwave.core.records.record import one_or_all
from tailwave.core.units import is_decibel
from tailwave.report.summary import subject
from tailwave.report.wording import bound_only, bounds, exact_percent, told_apart, with_interval


def _verdict(change: Change, provisos: Sequence[Proviso]) -> str:
    if not (isfinite(change.low) or isfinite(change.high)):
        return "Without intervals, it cannot be told from noise."
    if change.within_noise:
        return "That is within the noise: it may be no change at all."
    if any(each.kind == "unjudged" for each in provisos):
        return "That is beyond the noise, but not everything was judged: see the provisos."
    return f"That is a real {'rise' if change.low > 0 else 'fall'}{but_only(provisos)}."


def _level(name: str, change: Change, unit: str | None) -> str:
    old, new = (bounds(side, unit)[0] for side in (change.before, change.after))
    by = with_interval(change, "dB" if is_decibel(unit) else unit)
    return f"{name} went from {old} to {new}, a change of {by}."


def _failure(change: Change) -> str:
    old, new = (bound_only(side) or bounds(side)[0] for side in (change.before, change.after))
    ratio = change.ratio
    factor = (
        f", or a factor of {with_interval(ratio)}" if ratio and 0 < ratio.estimate < inf else ""
    )
    return (
        f"The failure probability went from {old} to {new}, a change of {with_interval(change)}"
        f"{factor}."
    )


def change_text(found: Comparison) -> str:
    unit, name = found.output.unit, subject(found.output)
    lines = [f"From {found.before} to {found.after}:"]
    lines += [f"  {text}" for text in found.differences or ["nothing differs."]]
    if found.shared:
        lines.append(
            f"They share their {' and '.join(found.shared)}, which the intervals allow for."
        )
    warnings, provisos = told_apart(found.warnings, found.provisos)
    changes = [
        (
            change,
            _level(
                f"The {exact_percent(change.probability or 0)} quantile of {name}", change, unit
            ),
        )
        for change in one_or_all(found.quantile, found.quantiles)
    ]
    if change := found.margin:
        changes.append((change, _level("The margin", change, change.unit)))
    if change := found.failure:
        changes.append((change, _failure(change)))
    for title, change in (
        (f"The mean of {name}", found.mean),
        ("Its standard deviation", found.std),
    ):
        changes += [(change, _level(title, change, unit))] if change else []
    said = [f"{text} {_verdict(change, found.provisos)}" for change, text in changes]
    return "\n".join([*lines, *warnings, "", *said, *provisos])
