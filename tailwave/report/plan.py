"""What to test next, in plain sentences."""

from collections.abc import Iterator
from math import isfinite

from tailwave.core.numbers import hertz
from tailwave.core.records.estimates import Estimate, Range
from tailwave.core.records.plan import BenchPlan, FrequencyToTest, Levels, Plan
from tailwave.methods.susceptibility.planning.forecast import MOST_UNITS
from tailwave.report.margin import bench_span
from tailwave.report.summary import subject
from tailwave.report.wording import (
    aligned,
    bound_only,
    bounds,
    exact_percent,
    plural,
    told_apart,
    with_interval,
)

_SOURCES = {
    "solves": "the solves",
    "bench": "the units on the bench",
    "table": "the table of parts",
}


def _span(ends: Range, unit: str | None = None) -> str:
    middle = Estimate(estimate=(ends.low + ends.high) / 2, low=ends.low, high=ends.high)
    return bounds(middle, unit)[1] or "unbounded"


def _limit(found: Plan) -> Iterator[str]:
    unit = found.output.unit if found.quantile else None
    if quantile := found.quantile:
        name = f"{exact_percent(quantile.probability)} quantile of {subject(found.output)}"
        yield f"The {name} is {with_interval(quantile, unit)}."
    elif failure := found.failure:
        yield f"The failure probability is {bound_only(failure) or with_interval(failure)}."
    yield f"It is limited by {_SOURCES[found.limited_by]}. {found.advice}"
    if len(found.alone) > 1:
        rows = [
            (f"From {_SOURCES[k]} alone:", _span(ends, unit)) for k, ends in found.alone.items()
        ]
        yield from aligned(rows, "<<")


def _forecasts(bench: BenchPlan) -> list[str]:
    rows = [("Units", "5% level", "Its width", "Failure probability", "Margin")]
    rows += [
        (
            f"{each.units} (+{each.more})" if each.more else f"{each.units} (now)",
            _span(each.level_5, bench.unit),
            f"{each.width_db:.1f} dB" if isfinite(each.width_db) else "open",
            _span(each.failure) if each.failure else "",
            (bench_span(each.margin) or "unbounded") if each.margin else "",
        )
        for each in bench.forecasts
    ]
    columns = 5 if all(each.failure for each in bench.forecasts) else 3
    given = "a bench, if its units follow the given distribution"
    more_units = "more units, if the estimates stay where they are"
    lines = [f"The 95% intervals to expect of {more_units if bench.units_tested else given}:"]
    lines += aligned([row[:columns] for row in rows], "<" * columns)
    if needed := bench.needed:
        more = needed.more
        units = f"over {MOST_UNITS:,} more units" if more is None else plural(more, "more unit")
        lines.append(f"A width of {needed.width_db:g} dB takes {units}.")
    return lines


def _ladder(ladder: Levels, unit: str | None) -> str:
    levels = ", ".join(f"{level:g}" for level in ladder.levels)
    where = f"{hertz(ladder.frequency)}: " if ladder.frequency is not None else ""
    notes = [f"steps of {ladder.step_db:g} dB"]
    if ladder.levels_per_unit is not None:
        notes.append(f"a unit meets about {ladder.levels_per_unit:.0f} of them")
    if ladder.capped:
        notes.append("it ends at the highest level tried so far: go on if the bench can")
    return f"  {where}{' '.join(filter(None, [levels, unit]))} ({'; '.join(notes)})"


def _frequency(each: FrequencyToTest) -> str:
    low, high = map(hertz, each.band)
    band = f" ({low} to {high})" if low != high else ""
    untested = ", and the bench has not been there" if each.tested is False else ""
    return f"  {hertz(each.frequency)}{band}: {each.share:.0%} of the worst cases{untested}"


def plan_text(found: Plan) -> str:
    warnings, provisos = told_apart(found.warnings, found.provisos)
    parts = [[*_limit(found), *warnings, *provisos]]
    if bench := found.bench:
        parts.append(_forecasts(bench))
        if bench.ladders:
            ladders = (_ladder(each, bench.unit) for each in bench.ladders)
            parts.append(["Step each unit up these levels, until it fails:", *ladders])
    if found.frequencies:
        parts.append(["Test these frequencies first:", *map(_frequency, found.frequencies)])
    return "\n\n".join("\n".join(line.rstrip() for line in part) for part in parts)
