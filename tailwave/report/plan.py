"""What to test next, in plain sentences."""

from tailwave.campaign.limits.line import hertz
from tailwave.methods.susceptibility.planning.forecast import MOST_UNITS
from tailwave.report.bench import aligned
from tailwave.report.summary import rounded_margin, subject
from tailwave.report.wording import Document, bound_only, bounds, plural, with_interval

_SOURCES = {
    "solves": "the solves",
    "bench": "the units on the bench",
    "table": "the table of parts",
}


def _span(ends: Document, unit: str | None = None) -> str:
    middle = None if None in (ends["low"], ends["high"]) else (ends["low"] + ends["high"]) / 2
    return bounds({**ends, "estimate": middle}, unit)[1] or "unbounded"


def _margin(ends: Document) -> str:
    """Rounded as the summary has it."""
    low, high = (rounded_margin({**ends, "estimate": None})[end] for end in ("low", "high"))
    return _span(ends, "dB") if None in (low, high) else f"{low:.1f} to {high:.1f} dB"


def _limit(found: Document) -> list[str]:
    unit = found["output"]["unit"] if "quantile" in found else None
    if quantile := found.get("quantile"):
        share = f"{100 * quantile['probability']:.10g}%"
        lines = [f"The {share} quantile of {subject(found)} is {with_interval(quantile, unit)}."]
    else:
        chance = bound_only(found["failure"]) or with_interval(found["failure"])
        lines = [f"The failure probability is {chance}."]
    lines.append(f"It is limited by {_SOURCES[found['limited_by']]}. {found['advice']}")
    if len(found["alone"]) > 1:
        rows = [
            (f"From {_SOURCES[key]} alone:", _span(ends, unit))
            for key, ends in found["alone"].items()
        ]
        lines += aligned(rows, "<<")
    return lines


def _forecasts(bench: Document) -> list[str]:
    fused = all("failure" in each for each in bench["forecasts"])
    rows = [("Units", "5% level", "Its width", "Failure probability", "Margin")]
    rows += [
        (
            f"{each['units']} (+{each['more']})" if each["more"] else f"{each['units']} (now)",
            _span(each["level_5"], bench["unit"]),
            "open" if each["width_db"] is None else f"{each['width_db']:.1f} dB",
            _span(each["failure"]) if fused else "",
            _margin(each["margin"]) if fused else "",
        )
        for each in bench["forecasts"]
    ]
    columns = 5 if fused else 3
    lines = ["The 95% intervals to expect of more units, if the estimates stay where they are:"]
    if not bench["units_tested"]:
        lines = [
            "The 95% intervals to expect of a bench, if its units follow the given distribution:"
        ]
    lines += aligned([row[:columns] for row in rows], "<" * columns)
    if needed := bench.get("needed"):
        more = needed["more"]
        units = f"over {MOST_UNITS:,} more units" if more is None else plural(more, "more unit")
        lines.append(f"A width of {needed['width_db']:g} dB takes {units}.")
    return lines


def _ladder(ladder: Document, unit: str | None) -> str:
    levels = ", ".join(f"{level:g}" for level in ladder["levels"])
    where = f"{hertz(ladder['frequency'])}: " if "frequency" in ladder else ""
    notes = [f"steps of {ladder['step_db']:g} dB"]
    if "levels_per_unit" in ladder:
        notes.append(f"a unit meets about {ladder['levels_per_unit']:.0f} of them")
    if ladder["capped"]:
        notes.append("it ends at the highest level tried so far: go on if the bench can")
    return f"  {where}{' '.join(filter(None, [levels, unit]))} ({'; '.join(notes)})"


def _frequency(each: Document) -> str:
    low, high = map(hertz, each["band"])
    band = f" ({low} to {high})" if low != high else ""
    untested = ", and the bench has not been there" if each.get("tested") is False else ""
    return f"  {hertz(each['frequency'])}{band}: {each['share']:.0%} of the worst cases{untested}"


def plan_text(found: Document) -> str:
    parts = [[*_limit(found), *(f"Warning: {warning}" for warning in found["warnings"])]]
    if bench := found.get("bench"):
        parts.append(_forecasts(bench))
        if bench["ladders"]:
            ladders = (_ladder(each, bench["unit"]) for each in bench["ladders"])
            parts.append(["Step each unit up these levels, until it fails:", *ladders])
    if found["frequencies"]:
        parts.append(["Test these frequencies first:", *map(_frequency, found["frequencies"])])
    return "\n\n".join("\n".join(line.rstrip() for line in part) for part in parts)
