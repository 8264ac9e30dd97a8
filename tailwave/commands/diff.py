"""`tailwave diff`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tailwave.commands.common import AsJson, say
from tailwave.errors import InputError

_FIGURE = "diff.svg"


def command(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="A finished campaign's folder.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="That of the changed one.")],
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"The figure, .svg or .png; AFTER/{_FIGURE} by default."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Tell how the answer changed from one campaign to another, and whether that is noise."""
    from tailwave.core.arrays import plain
    from tailwave.report.comparison import change_text
    from tailwave.report.figures.comparison import before_and_after
    from tailwave.report.figures.style import render, styled
    from tailwave.report.result import Result, record_of
    from tailwave.results.comparison import compare
    from tailwave.storage.store import read_store

    if plot is not None and plot.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"--plot: {plot} should end in .svg or .png.")
    old, new = read_store(before), read_store(after)
    found = compare(old, new)
    say(json.dumps(plain(found), indent=2) if as_json else change_text(found))
    path = plot or (new.folder or after) / _FIGURE
    with styled():
        if (figure := before_and_after(record_of(Result(old)), record_of(Result(new)))) is None:
            return
        image = render(figure, path.suffix[1:].lower())
    try:
        path.write_bytes(image)
        say(f"The figure is in {path}", err=True)
    except OSError as error:
        say(f"Warning: {path} was not written ({error.strerror}). Name another: --plot.", err=True)
