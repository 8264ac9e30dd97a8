"""`tailwave export`."""

from pathlib import Path
from typing import Annotated

import typer

from tailwave.commands.common import Folder, say
from tailwave.errors import InputError


def command(
    folder: Folder,
    file: Annotated[Path, typer.Argument(metavar="FILE.csv", help="The table to write.")],
) -> None:
    """Write every solve to a table: inputs, outputs, round, weight and status."""
    from tailwave.loop.export import export
    from tailwave.loop.study import recall
    from tailwave.report.wording import plural
    from tailwave.storage.store import read_store

    if file.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"{file}: the table is written as CSV. Give a name that ends in .csv.")
    say(f"Wrote {plural(export(recall(read_store(folder)), file), 'row')} to {file}.")
