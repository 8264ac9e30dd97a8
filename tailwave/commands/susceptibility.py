"""`tailwave susceptibility`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tailwave.commands.common import AsJson, say

Range = tuple[float, float] | None


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The thresholds: a CSV, TSV or xlsx table.")
    ],
    family: Annotated[
        str, typer.Option(help="normal, lognormal or weibull; auto averages the three.")
    ] = "auto",
    unit: Annotated[
        str | None, typer.Option(help="The unit of the answer, and of levels that state none.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(help="The column of thresholds, if it has another name.")
    ] = None,
    role: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HEADER=ROLE",
            help="What a column is: ignore, outcome, serial, count or frequency.",
        ),
    ] = None,
    survived: Annotated[
        list[str] | None,
        typer.Option(metavar="WORD", help="An entry of the outcome column that means no failure."),
    ] = None,
    prior_median: Annotated[
        Range, typer.Option(metavar="LOW HIGH", help="Where you expected the median threshold.")
    ] = None,
    prior_spread_db: Annotated[
        Range,
        typer.Option(metavar="LOW HIGH", help="The standard deviation that you expected, in dB."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="PICTURE", help="Draw the curve in a .png, .svg or .pdf.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit the levels at which tested units failed.

    FILE has a row for each unit, with a column `threshold`, or with `passed` (the highest level
    that it survived) and `failed`. Write >20 for a unit that never failed, and <4 for one that
    failed at once. A result column, counts, a log of shots and thresholds by frequency are read
    too, and the first line of the answer says how.
    """
    from tailwave.campaign.schema import validate
    from tailwave.campaign.susceptibility import SusceptibilitySection
    from tailwave.core.arrays import plain
    from tailwave.core.records.bench import BenchFit
    from tailwave.measurement.susceptibility import load_susceptibility
    from tailwave.methods.susceptibility.description import describe
    from tailwave.report.bench import bench_summary

    prior = {"median": prior_median, "spread_db": prior_spread_db}
    keys: dict[str, object] = {
        "data": str(file),
        "family": family,
        "unit": unit,
        "column": column,
        "prior": prior,
    }
    roles = dict(pair.rpartition("=")[::2] for pair in role or ())
    keys |= {"roles": roles, "survived": survived}
    section = plain(
        describe(load_susceptibility(validate(SusceptibilitySection, keys, ""), Path()))
    )
    fit = BenchFit.of(section)
    if plot is not None:
        from tailwave.report.figures import thresholds
        from tailwave.report.figures.style import styled
        from tailwave.report.figures.susceptibility import figure, save

        with styled():
            swept = fit.by_frequency
            save(thresholds.figure(swept, fit.unit) if swept else figure(fit), plot)
    say(json.dumps(section, indent=2) if as_json else bench_summary(fit, file.name))
