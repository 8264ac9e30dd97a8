"""The chapters that give the answer. One that does not apply yields nothing."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from tailwave.campaign.model import nominal_point, space_of
from tailwave.core.numbers import percentage
from tailwave.report import summary
from tailwave.report.bench import frequency_rows
from tailwave.report.evidence import Evidence
from tailwave.report.figures import fields, nodes, spread, susceptibility, tail, thresholds
from tailwave.report.page.parts import PageTable, Part, Picture
from tailwave.report.summary import subject
from tailwave.report.wording import Document, bounds, input_value, percent, share_bounds

_MOST_DRIVERS, _MOST_BARS, _MOST_POINTS, _MOST_FIELDS, _MOST_PAIRS = 6, 20, 3, 6, 10


def _titled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def exceedance(found: Evidence) -> Iterator[Part]:
    if curve := found.document.get("exceedance"):
        side = "reaches" if curve["above"] else "falls to"
        caption = (
            f"How often {subject(found.document)} {side} each level. The band is the 95% interval "
            "at each level taken alone."
        ) + " It takes the fitted distributions as exact." * ("learned" in found.document)
        yield Picture("exceedance", caption, partial(tail.exceedance, found.document))


def bench(found: Evidence) -> Iterator[Part]:
    document = found.document
    if "susceptibility" not in document:
        return
    section = document["susceptibility"]
    yield " ".join(summary.bench_lines(document))
    if "by_frequency" in section:
        caption = (
            "The units' thresholds against frequency. A unit fails where the stress passes its "
            "own. The dashed lines are assumed."
        )
        draw = partial(thresholds.figure, section, document.get("sweep"))
        yield Picture("thresholds", caption, draw)
        header, *rows = frequency_rows(section)
        yield PageTable(header, rows, ">" * len(header))
    if document.get("exceedance", {}).get("above"):
        caption = "Failures come from the levels that the stress reaches and that a unit fails at."
        yield Picture("overlap", caption, partial(tail.overlap, document))
    caption = "The share of units that have failed by each level."
    yield Picture("susceptibility", caption, partial(susceptibility.figure, section))
    margin = document["margin"]
    if any(margin[key] is not None for key in ("estimate", "low", "high")):
        caption = "The failure probability if the stress were larger or smaller, as with a shield."
        yield Picture("margin", caption, partial(susceptibility.margin_figure, margin))


def sensitivity(found: Evidence) -> Iterator[Part]:
    if not (section := found.document.get("sensitivity")):
        return
    first, total = section["first"], section["total"]
    names = summary.by_total_index(section)
    caption = (
        f"The Sobol indices: each input's share of the variance of {subject(found.document)}. An "
        "input whose total is near 0 can be fixed."
    )
    yield Picture("sensitivity", caption, partial(spread.sobol, section, names[:_MOST_BARS]))
    rows = [(name, *share_bounds(first[name]), *share_bounds(total[name])) for name in names]
    header = ("Input", "Alone", "95% interval", "With the others", "95% interval")
    yield PageTable(header, rows, "<>>>>")
    if pairs := section.get("pairs", [])[:_MOST_PAIRS]:
        caption = (
            "What two inputs add together, beyond the share of each alone. Where it is large, the "
            "effect of one depends on the other."
        )
        yield Picture("pairs", caption, partial(spread.pairs, pairs))
    if (missed := section.get("unexplained")) is not None:
        yield (
            f"The surrogate misses {percentage(missed)} of the variance. The intervals allow for "
            "that."
        )


def moments(found: Evidence) -> Iterator[Part]:
    document = found.document
    if not (section := document.get("moments")):
        return
    if len(y := found.sample()):
        caption = f"The {len(y):,} solves that were drawn at random."
        yield Picture("histogram", caption, partial(spread.histogram, document, y))
    unit = document["output"]["unit"]
    named = (
        ("Mean", "mean", unit),
        ("Standard deviation", "std", unit),
        ("Skewness (0 for a normal distribution)", "skewness", None),
        ("Kurtosis (3 for a normal distribution)", "kurtosis", None),
    )
    rows = [(name, *bounds(section[key], unit)) for name, key, unit in named]
    yield PageTable(("Moment", "Estimate", "95% interval"), rows, "<>>")
    if "sweep" in section:
        caption = "The mean and the spread at each frequency."
        yield Picture("sweep-moments", caption, partial(spread.sweep_moments, document))


def drivers(found: Evidence) -> Iterator[Part]:
    if ranked := found.document.get("drivers"):
        caption = (
            "Where the extreme cases lie in each input. A bar is a tenth of the input's "
            "distribution, or one of its values. The further the bars are from the line, the "
            "larger the input's share in what sets the extremes apart, which follows its name."
        )
        # An input with no share differs from its distribution by chance alone.
        shown = [driver for driver in ranked[:_MOST_DRIVERS] if driver["share"]]
        if any(driver["input"] in found.document.get("fields", ()) for driver in shown):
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


def design_points(found: Evidence) -> Iterator[Part]:
    if not (points := found.document.get("design_points", [])[:_MOST_POINTS]):
        return
    yield (
        "The design point is the likeliest set of inputs that fails, β standard deviations from "
        "the median. An input's importance is its share of that distance."
    )
    header, top = ["Input", "Nominal"], ["Reliability index β", ""]
    for place, point in enumerate(points, 1):
        name = "Design point" if len(points) == 1 else f"Point {place}"
        header += [name if point["converged"] else f"{name} (not converged)", "Importance"]
        top += [input_value(point["beta"]), ""]
    nominal, units = nominal_point(found.campaign), found.document["units"]
    rows = [
        [_titled(name, units[name]), input_value(nominal[name])]
        + [
            t
            for p in points
            for t in (input_value(p["point"][name]), percent(p["importance"][name]))
        ]
        for name in sorted(units, key=lambda name: -(points[0]["importance"][name] or 0))
    ]
    yield PageTable(header, [*rows, top], "<" + ">" * (len(header) - 1))
    if joint := (points[0].get("interactions") or [])[:_MOST_PAIRS]:
        yield (
            "SORM's interactions tell how inputs act together at the nearest design point. With "
            "the index of each input alone they sum to 1, but they can be negative."
        )
        alone = [([name], index) for name, index in points[0]["sensitivity"].items()]
        alone.sort(key=lambda row: -(row[1] or 0))
        indices = [*alone[:_MOST_PAIRS], *((each["inputs"], each["index"]) for each in joint)]
        rows = [[" and ".join(names), f"{index:.3f}"] for names, index in indices]
        yield PageTable(("Inputs", "SORM's index"), rows, "<>")


def conditional(found: Evidence) -> Iterator[Part]:
    if section := found.document.get("conditional"):
        caption = (
            "The failure probability at each node, and the part of all failures that each node "
            "holds."
        )
        draw = partial(nodes.figure, found.document, found.campaign.inputs.get(section["input"]))
        yield Picture("conditional", caption, draw)


def worst_cases(found: Evidence) -> Iterator[Part]:
    document = found.document
    if not (cases := found.worst_cases()):
        return
    yield (
        f"The solves with the {'largest' if found.above else 'smallest'} values of "
        f"{subject(document)}, to look at in the solver. They are no bound: worse cases "
        "may exist."
    )
    nominal, output = nominal_point(found.campaign), document["output"]
    header = ["", "Nominal"]
    header += [f"Case {n}{' (suspect)' * case.suspect}" for n, case in enumerate(cases, 1)]
    rows = [[_titled(output["name"], output["unit"]), "", *(input_value(c.level) for c in cases)]]
    rows += [
        [
            _titled(name, unit),
            input_value(nominal[name]),
            *(input_value(c.point[name]) for c in cases),
        ]
        for name, unit in document["units"].items()
    ]
    rows.append(["Solved in round", "", *(str(case.round) for case in cases)])
    yield PageTable(header, rows, "<" + ">" * (len(cases) + 1), led=True)
    if shown := dict(islice(space_of(found.campaign).fields.items(), _MOST_FIELDS)):
        caption = (
            "Each random field in these cases, against the range that holds 95% of its values at "
            "each position. The table gives only its least and its largest value."
        )
        shapes = {name: [np.asarray(case.point[name]) for case in cases] for name in shown}
        likeliest: Document = next(
            (point["point"] for point in document.get("design_points", ())), {}
        )
        draw = partial(fields.realisations, shown, document["units"], shapes, likeliest)
        yield Picture("fields", caption, draw)


def sweep(found: Evidence) -> Iterator[Part]:
    if envelope := found.envelope():
        reduce = "largest" if found.campaign.output.reduce == "max" else "smallest"
        caption = (
            f"The envelope of the sweeps that were solved, which is no bound on others. The "
            f"answer concerns the {reduce} value of each sweep."
        )
        draw = partial(spread.envelope, found.document, envelope, found.above)
        yield Picture("envelope", caption, draw)
