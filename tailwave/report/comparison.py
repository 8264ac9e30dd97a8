"""The change from one campaign to another, in plain sentences."""

from math import inf, isfinite

from tailwave.core.records.change import Change, Comparison
from tailwave.core.records.record import one_or_all
from tailwave.core.units import is_decibel
from tailwave.report.summary import subject
from tailwave.report.wording import bound_only, bounds, exact_percent, with_interval


def _verdict(change: Change) -> str:
    if not (isfinite(change.low) or isfinite(change.high)):
        return "Without intervals, it cannot be told from noise."
    if change.within_noise:
        return "That is within the noise: it may be no change at all."
    return f"That is a real {'rise' if change.low > 0 else 'fall'}."


def _level(name: str, change: Change, unit: str | None) -> str:
    old, new = (bounds(side, unit)[0] for side in (change.before, change.after))
    by = with_interval(change, "dB" if is_decibel(unit) else unit)
    return f"{name} went from {old} to {new}, a change of {by}. {_verdict(change)}"


def _failure(change: Change) -> str:
    old, new = (bound_only(side) or bounds(side)[0] for side in (change.before, change.after))
    ratio = change.ratio
    factor = (
        f", or a factor of {with_interval(ratio)}" if ratio and 0 < ratio.estimate < inf else ""
    )
    return (
        f"The failure probability went from {old} to {new}, a change of {with_interval(change)}"
        f"{factor}. {_verdict(change)}"
    )


def change_text(found: Comparison) -> str:
    unit, name = found.output.unit, subject(found.output)
    lines = [f"From {found.before} to {found.after}:"]
    lines += [f"  {text}" for text in found.differences or ["nothing differs."]]
    if found.shared:
        lines.append(
            f"They share their {' and '.join(found.shared)}, which the intervals allow for."
        )
    lines += [*(f"Warning: {warning}" for warning in found.warnings), ""]
    for change in one_or_all(found.quantile, found.quantiles):
        share = exact_percent(change.probability or 0)
        lines.append(_level(f"The {share} quantile of {name}", change, unit))
    if found.margin:
        lines.append(_level("The margin", found.margin, found.margin.unit))
    if found.failure:
        lines.append(_failure(found.failure))
    if found.mean:
        lines.append(_level(f"The mean of {name}", found.mean, unit))
    if found.std:
        lines.append(_level("Its standard deviation", found.std, unit))
    return "\n".join(lines)
