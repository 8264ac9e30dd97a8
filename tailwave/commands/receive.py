"""`tailwave receive`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from tailwave.commands.common import AsJson, say
from tailwave.errors import InputError


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A simulator's or an oscilloscope's waveform.")
    ],
    limit: Annotated[
        str | None, _text("LINE", "A built-in family or line, or the file of a table.")
    ] = None,
    column: Annotated[str | None, _text("NAME", "The signal, if the file has several.")] = None,
    unit: Annotated[str | None, typer.Option(help="Of its numbers, if it states none.")] = None,
    standard: Annotated[
        str | None, _text("NAME", "Of the bandwidths: cispr16 (default), cispr25 or mil-std-461.")
    ] = None,
    bandwidth: Annotated[str | None, _text("HZ", "At 6 dB, in place of the standard's.")] = None,
    start: Annotated[str | None, _text("TIME", "The end of the start-up, such as 200us.")] = None,
    period: Annotated[str | None, _text("TIME", "At which the record recurs.")] = None,
    band: Annotated[
        tuple[str, str] | None,
        _text("LOW HIGH", "By default that of the limit, or else 150kHz 30MHz."),
    ] = None,
    frequencies: Annotated[
        str | None, _text("HZ,HZ", "Tune to these alone, such as 400kHz,1.2MHz.")
    ] = None,
    detector: Annotated[
        str | None,
        _text("NAME", "For a limit that names none: peak (default), quasi-peak or average."),
    ] = None,
    out: Annotated[Path | None, _text("FILE.csv", "Write the scan as a table.")] = None,
    plot: Annotated[Path | None, _text("PICTURE", "Draw it in a .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Read a waveform as an EMI receiver does: peak, quasi-peak and average.

    The start-up and the period are found, and said. The exit status is 0 whatever the margin.
    """
    from tailwave.core.arrays import plain
    from tailwave.report.reception import reception_csv, reception_summary
    from tailwave.results.reception import reception

    if out and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: is no name for a table. End it in .csv.")
    if out and any(out.resolve() == Path(given).resolve() for given in (file, limit or file)):
        raise InputError(f"{out}: is being read, and would be lost. Name another file.")
    keys = {
        "standard": standard,
        "bandwidth": bandwidth,
        "start": start,
        "period": period,
        "band": band,
        "frequencies": frequencies and frequencies.split(","),
        "detector": detector,
    }
    found = reception(file, column, unit, limit, {k: v for k, v in keys.items() if v is not None})
    if plot:
        from tailwave.report.figures.reception import figure
        from tailwave.report.figures.style import styled
        from tailwave.report.figures.susceptibility import save

        with styled():
            save(figure(found), plot)
    if out:
        try:
            out.write_text(reception_csv(found), encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"{out}: cannot be written ({error.strerror}). Check the folder."
            ) from None
    say(
        json.dumps(plain(found), indent=2)
        if as_json
        else reception_summary(found, bool(frequencies))
    )
