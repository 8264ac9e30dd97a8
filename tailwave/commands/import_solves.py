"""`tailwave import`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tailwave.commands.common import Folder, say
from tailwave.errors import InputError, rows_named

if TYPE_CHECKING:
    from tailwave.exchange.imports import Intake


def _tell(intake: "Intake") -> None:
    from tailwave.report.wording import plural

    more = ", ..." if len(intake.headers) > 5 else ""
    say(f"Format: {intake.format}. Read as outputs: {', '.join(intake.headers[:5])}{more}.")
    for remark in (*intake.read, *intake.remarks):
        say(remark)
    if intake.answered:
        failed = f", {intake.failed:,} of them failed" if intake.failed else ""
        say(f"Took in the results of {plural(intake.answered, 'point')} of the campaign{failed}.")
    if intake.earlier:
        say(
            f"Took in {plural(intake.earlier, 'earlier solve')}. They train the surrogate, and "
            "count neither as random draws nor in the budget."
        )
    for reason, rows in intake.skipped.items():
        say(f"Left out {rows_named(rows)}: {reason}.")
    if intake.missing:
        say(f"Still to be solved: {plural(intake.missing, 'point')}.")
    if intake.answered or intake.earlier:
        say("To go on, give the `tailwave run` command for this folder.")


def command(
    folder: Folder,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table, or a solver's export.")],
    campaign: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The campaign file, to import before the first run."),
    ] = None,
    earlier: Annotated[
        bool, typer.Option("--earlier", help="No row is a rounded point of a waiting round.")
    ] = False,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column of the campaign's output.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="Of its numbers, where the file is unclear."),
    ] = None,
) -> None:
    """Take in solves that were made elsewhere: a waiting round's results, or earlier ones."""
    from tailwave.core.units import check_unit
    from tailwave.engine.study import load_study, open_study
    from tailwave.exchange.imports import import_solves
    from tailwave.exchange.solves import Choice
    from tailwave.storage.store import STORE, open_store

    choice = Choice(column, unit and check_unit(unit))
    if campaign is not None:
        with open_study(campaign, folder) as study:
            intake = import_solves(study, file, earlier, choice)
    elif (folder / STORE).is_file():
        with open_store(folder) as store:
            intake = import_solves(load_study(store), file, earlier, choice)
    else:
        raise InputError(
            f"{folder} holds no {STORE}. Give the folder that --out named, or start one with "
            "--campaign FILE."
        )
    _tell(intake)
