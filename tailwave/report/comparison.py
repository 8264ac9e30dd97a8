"""The change from one campaign to another, in plain sentences."""

from tailwave.core.units import is_decibel
from tailwave.report.summary import subject
from tailwave.report.wording import Document, bound_only, bounds, with_interval


def _verdict(change: Document) -> str:
    if change["low"] is None and change["high"] is None:
        return "Without intervals, it cannot be told from noise."
    if change["within_noise"]:
        return "That is within the noise: it may be no change at all."
    return f"That is a real {'rise' if (change['low'] or 0) > 0 else 'fall'}."


def _level(name: str, change: Document, unit: str | None) -> str:
    old, new = (bounds(change[side], unit)[0] for side in ("before", "after"))
    by = with_interval(change, "dB" if is_decibel(unit) else unit)
    return f"{name} went from {old} to {new}, a change of {by}. {_verdict(change)}"


def _failure(change: Document) -> str:
    old, new = (bound_only(change[s]) or bounds(change[s])[0] for s in ("before", "after"))
    ratio = change["ratio"]
    factor = f", or a factor of {with_interval(ratio)}" if ratio["estimate"] else ""
    return (
        f"The failure probability went from {old} to {new}, a change of {with_interval(change)}"
        f"{factor}. {_verdict(change)}"
    )


def change_text(found: Document) -> str:
    unit, name = found["output"]["unit"], subject(found)
    lines = [f"From {found['before']} to {found['after']}:"]
    lines += [f"  {text}" for text in found["differences"] or ["nothing differs."]]
    if found["shared"]:
        lines.append(
            f"They share their {' and '.join(found['shared'])}, which the intervals allow for."
        )
    lines += [*(f"Warning: {warning}" for warning in found["warnings"]), ""]
    for change in found.get("quantiles") or filter(None, [found.get("quantile")]):
        lines.append(
            _level(f"The {100 * change['probability']:.10g}% quantile of {name}", change, unit)
        )
    if "margin" in found:
        lines.append(_level("The margin", found["margin"], "dB"))
    if "failure" in found:
        lines.append(_failure(found["failure"]))
    for key, title in (("mean", f"The mean of {name}"), ("std", "Its standard deviation")):
        if key in found:
            lines.append(_level(title, found[key], unit))
    return "\n".join(lines)
