"""`tailwave export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwave.commands.common import Folder, say
from tailwave.errors import InputError

if TYPE_CHECKING:
    from tailwave.methods.rounds import Round


def _as_drawn(drawn: "Round") -> bool:
    """Whether its points are a plain random sample of the inputs."""
    return (
        drawn.kind in ("random", "hypercube", "pick-freeze")
        and drawn.weight is not None
        and len(set(drawn.weight)) == 1
    )


def command(
    folder: Folder,
    file: Annotated[Path, typer.Argument(metavar="FILE.csv", help="The table to write.")],
) -> None:
    """Write every solve to a table: inputs, outputs, round, weight and status.

    Most methods steer their solves to the tail, so the rows are no production sample.
    """
    from tailwave.engine.study import load_study
    from tailwave.exchange.export import export, too_wide
    from tailwave.report.wording import plural
    from tailwave.storage.store import read_store

    if file.suffix.lower() not in (".csv", ".txt"):
        raise InputError(f"{file}: the table is written as CSV. Give a name that ends in .csv.")
    study = load_study(read_store(folder))
    say(f"Wrote {plural(export(study, file), 'row')} to {file}.")
    if wide := too_wide(study):
        say(f"Left out {', '.join(sorted(wide))}: too many samples. They are in campaign.h5.")
    if not all(_as_drawn(drawn) for drawn in study.store.rounds):
        say(
            "These rows are no production sample: many were steered to the tail, or imported. "
            "Their mean, histogram and share of failures are biased, so take those from the result."
        )
