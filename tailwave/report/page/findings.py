"""The chapters that give the answer."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from math import isfinite

import numpy as np

from tailwave.campaign.subject import nominal_point, space_of
from tailwave.core.numbers import hertz, percentage
from tailwave.core.records.bench import BenchFit, BenchMargin
from tailwave.core.records.campaign import SolveCounts
from tailwave.core.records.sweep import SweepAnswer, WorstFrequency
from tailwave.core.records.tail import (
    Conditional,
    CurvedDesignPoint,
    DesignPoint,
    Driver,
    Exceedance,
)
from tailwave.core.records.variance import Moments, SobolIndices
from tailwave.report import summary
from tailwave.report.bench import frequency_rows
from tailwave.report.evidence import Evidence
from tailwave.report.figures import distributions, spread, susceptibility, sweep, tail, thresholds
from tailwave.report.limits import share, span, troubles
from tailwave.report.page.parts import PageTable, Part, Picture
from tailwave.report.summary import subject_of
from tailwave.report.wording import (
    bounds,
    exact_percent,
    falling,
    input_value,
    percent,
    share_bounds,
)

_MOST_DRIVERS, _MOST_BARS, _MOST_POINTS, _MOST_FIELDS, _MOST_PAIRS = 6, 20, 3, 6, 10
_MOST_SWEEPS = 8


def _titled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def _room(section: SweepAnswer) -> tuple[float, float]:
    """Least for the output or the detector that decides."""
    limit = section.upper_limit
    room = np.inf if limit is None else np.fmin.reduce(limit - section.envelope.estimate)
    return -sum(band.share for band in section.trouble), float(room)


def _envelopes(found: Evidence) -> Iterator[Part]:
    result = found.result
    thresholds = {each.output: each.threshold for each in result.limits or ()}
    for place, section in enumerate(sorted(result.all_sweeps, key=_room)[:_MOST_SWEEPS], 1):
        held = exact_percent(section.envelope.probability)
        caption = (
            f"At each frequency taken alone, {held} of units lie under the envelope. A peak lies "
            "at another frequency in each unit, so more units may exceed a limit than the envelope "
            "suggests."
        )
        draw = partial(sweep.figure, section, thresholds.get(section.output))
        yield Picture("sweep" if place == 1 else f"sweep-{place}", caption, draw)
    if bands := troubles(result):
        yield (
            "A failing unit counts for the band in which it is worst, and may exceed the limit in "
            "others too. The shares come from the surrogate, and have no interval."
        )
        header = ("Output", "Band", "Share of the failures", "Over the limit here", "Driven by")
        rows = [
            (name, span(b.band), share(b.share), share(b.involved), ", ".join(b.drivers))
            for name, b in bands
        ]
        yield PageTable(header, rows, "<<>><")


def final_table(found: Evidence, rows: Sequence[WorstFrequency]) -> Iterator[Part]:
    held = exact_percent(found.result.all_sweeps[0].envelope.probability)
    yield f"The worst frequencies of each line, with the level that {held} of units keep to."
    header: tuple[str, ...] = ("Output", "Frequency", "Detector", "Level", "Limit", "Margin")
    placed = any(row.polarisation for row in rows)
    header += ("Azimuth", "Height", "Polarisation") * placed
    cells = [
        (
            row.output,
            hertz(row.frequency),
            row.detector or "",
            *(f"{level:.1f} {row.unit}" for level in (row.level, row.limit)),
            f"{row.margin:z.1f} dB",
            *(
                (f"{row.azimuth:.0f}°", f"{row.height:.2f} m", row.polarisation)
                if row.polarisation
                else ("", "", "") * placed
            ),
        )
        for row in rows
    ]
    yield PageTable(header, cells, "<><>>>" + ">><" * placed)


def against_limit(found: Evidence, _: SweepAnswer) -> Iterable[Part]:
    return _envelopes(found) if found.result.is_limited else ()


def without_limit(found: Evidence, _: SweepAnswer) -> Iterable[Part]:
    return () if found.result.is_limited else _envelopes(found)


def exceedance(found: Evidence, curve: Exceedance) -> Iterator[Part]:
    caption = (
        f"How often {subject_of(found.result)} {'reaches' if curve.above else 'falls to'} each "
        "level. The band is the 95% interval at each level taken alone."
    ) + " It takes the fitted distributions as exact." * bool(found.result.learned)
    yield Picture("exceedance", caption, partial(tail.exceedance, found.result, curve))


def bench(found: Evidence, section: BenchFit) -> Iterator[Part]:
    result = found.result
    yield " ".join(summary.bench_lines(result, section))
    if swept := section.by_frequency:
        caption = (
            "The units' thresholds against frequency. A unit fails where the stress passes its "
            "own. The dashed lines are assumed."
        )
        draw = partial(thresholds.figure, swept, section.unit, result.sweep)
        yield Picture("thresholds", caption, draw)
        header, *rows = frequency_rows(swept, section.unit)
        yield PageTable(header, rows, ">" * len(header))
    if (curve := result.exceedance) and curve.above:
        caption = "Failures come from the levels that the stress reaches and that a unit fails at."
        yield Picture("overlap", caption, partial(tail.overlap, result, curve, section))
    caption = "The share of units that have failed by each level."
    yield Picture("susceptibility", caption, partial(susceptibility.figure, section))


def gains(_: Evidence, margin: BenchMargin) -> Iterator[Part]:
    if margin.is_known:
        caption = "The failure probability if the stress were larger or smaller, as with a shield."
        yield Picture("margin", caption, partial(susceptibility.margin_figure, margin))


def sensitivity(found: Evidence, section: SobolIndices) -> Iterator[Part]:
    first, total = section.first, section.total
    names = summary.by_total_index(section)
    caption = (
        f"The Sobol indices: each input's share of the variance of {subject_of(found.result)}. An "
        "input whose total is near 0 can be fixed."
    )
    yield Picture("sensitivity", caption, partial(spread.sobol, section, names[:_MOST_BARS]))
    rows = [(name, *share_bounds(first[name]), *share_bounds(total[name])) for name in names]
    header = ("Input", "Alone", "95% interval", "With the others", "95% interval")
    yield PageTable(header, rows, "<>>>>")
    if pairs := (section.pairs or ())[:_MOST_PAIRS]:
        caption = (
            "What two inputs add together, beyond the share of each alone. Where it is large, the "
            "effect of one depends on the other."
        )
        yield Picture("pairs", caption, partial(spread.pairs, pairs))
    if (missed := section.unexplained) is not None and isfinite(missed):
        part = percentage(missed)
        yield f"The surrogate misses {part} of the variance. The intervals allow for that."


def moments(found: Evidence, section: Moments) -> Iterator[Part]:
    result, unit = found.result, found.result.output.unit
    if len(y := found.sample()):
        caption = f"The {len(y):,} solves that were drawn at random."
        yield Picture("histogram", caption, partial(spread.histogram, result, section, y))
    rows = [
        ("Mean", *bounds(section.mean, unit)),
        ("Standard deviation", *bounds(section.std, unit)),
        ("Skewness (0 for a normal distribution)", *bounds(section.skewness)),
        ("Kurtosis (3 for a normal distribution)", *bounds(section.kurtosis)),
    ]
    yield PageTable(("Moment", "Estimate", "95% interval"), rows, "<>>")
    if swept := section.sweep:
        caption = "The mean and the spread at each frequency."
        yield Picture("sweep-moments", caption, partial(spread.sweep_moments, result, swept))


def drivers(found: Evidence, ranked: Sequence[Driver]) -> Iterator[Part]:
    caption = (
        "Where the extreme cases lie in each input. A bar is a tenth of the input's distribution, "
        "or one of its values. The further the bars are from the line, the larger the input's "
        "share in what sets the extremes apart, which follows its name."
    )
    # An input with no share differs from its distribution by chance alone.
    shown = [driver for driver in ranked[:_MOST_DRIVERS] if driver.share > 0]
    if any(driver.input in (found.result.fields or ()) for driver in shown):
        caption += (
            " For a random field, the bars tell how much it has of the shape that is common "
            "among the extremes, in standard deviations."
        )
    if not shown:
        caption = (
            "Too few solves lie among the extremes to single out an input. Even this one, "
            "which differs most from its distribution there, may do so by chance."
        )
    draw = partial(tail.drivers, shown or ranked[:1], found.campaign.inputs)
    yield Picture("drivers", caption, draw)


def design_points(found: Evidence, section: Sequence[DesignPoint]) -> Iterator[Part]:
    points, nearest = section[:_MOST_POINTS], section[0]
    yield (
        "The design point is the likeliest set of inputs that fails, β standard deviations from "
        "the median. An input's importance is its share of that distance."
    )
    header, top = ["Input", "Nominal"], ["Reliability index β", ""]
    for place, point in enumerate(points, 1):
        name = "Design point" if len(points) == 1 else f"Point {place}"
        header += [name if point.converged else f"{name} (not converged)", "Importance"]
        top += [input_value(point.beta), ""]
    nominal, units = nominal_point(found.campaign), found.result.units
    rows = [
        [_titled(name, units[name]), input_value(nominal[name])]
        + [t for p in points for t in (input_value(p.point[name]), percent(p.importance[name]))]
        for name in falling(nearest.importance)
    ]
    yield PageTable(header, [*rows, top], "<" + ">" * (len(header) - 1))
    if (
        isinstance(nearest, CurvedDesignPoint)
        and (alone := nearest.sensitivity)
        and nearest.interactions
    ):
        yield (
            "SORM's interactions tell how inputs act together at the nearest design point. With "
            "the index of each input alone they sum to 1, but they can be negative."
        )
        rows = [[name, f"{alone[name]:.3f}"] for name in falling(alone)[:_MOST_PAIRS]]
        joint = nearest.interactions[:_MOST_PAIRS]
        rows += [[" and ".join(each.inputs), f"{each.index:.3f}"] for each in joint]
        yield PageTable(("Inputs", "SORM's index"), rows, "<>")


def conditional(found: Evidence, section: Conditional) -> Iterator[Part]:
    caption = (
        "The failure probability at each node, and the part of all failures that each node holds."
    )
    held = found.campaign.inputs[section.input] if section.input else None
    yield Picture("conditional", caption, partial(tail.nodes, found.result, section, held))


def worst_cases(found: Evidence, _: SolveCounts) -> Iterator[Part]:
    result = found.result
    if not (cases := found.worst_cases()):
        return
    yield (
        f"The solves with the {'largest' if found.above else 'smallest'} values of "
        f"{subject_of(result)}, to look at in the solver. They are no bound: worse cases "
        "may exist."
    )
    nominal, output = nominal_point(found.campaign), result.output
    header = ["", "Nominal"]
    header += [f"Case {n}{' (suspect)' * case.suspect}" for n, case in enumerate(cases, 1)]
    rows = [[_titled(output.name, output.unit), "", *(input_value(c.level) for c in cases)]]
    rows += [
        [_titled(name, unit), *map(input_value, [nominal[name], *(c.point[name] for c in cases)])]
        for name, unit in result.units.items()
    ]
    rows.append(["Solved in round", "", *(str(case.round) for case in cases)])
    yield PageTable(header, rows, "<" + ">" * (len(cases) + 1), led=True)
    if shown := dict(islice(space_of(found.campaign).fields.items(), _MOST_FIELDS)):
        caption = (
            "Each random field in these cases, against the range that holds 95% of its values at "
            "each position. The table gives only its least and its largest value."
        )
        shapes = {name: [np.asarray(case.point[name]) for case in cases] for name in shown}
        likeliest = result.design_points[0].point if result.design_points else {}
        draw = partial(distributions.realisations, shown, result.units, shapes, likeliest)
        yield Picture("fields", caption, draw)


def solved_sweeps(found: Evidence, _: SolveCounts) -> Iterator[Part]:
    if envelope := found.envelope():
        reduce = "largest" if found.campaign.output.reduce == "max" else "smallest"
        caption = (
            f"The envelope of the sweeps that were solved, which is no bound on others. The "
            f"answer concerns the {reduce} value of each sweep."
        )
        draw = partial(spread.envelope, found.result, envelope, found.above)
        yield Picture("envelope", caption, draw)
