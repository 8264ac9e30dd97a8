"""The arguments and the printing that commands share."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from tailwave.report.result import Result

CampaignFile = Annotated[Path, typer.Argument(metavar="FILE", help="The campaign file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The campaign's output folder.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")]

_EXIT_STATUS = {"finished": 0, "stopped": 1, "budget-spent": 3, "waiting": 4}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str, err: bool = False) -> None:
    """Prints `text` as it is, but for characters that would steer the terminal."""
    typer.echo(_CONTROL.sub("", text), err=err)


def show(result: "Result", as_json: bool = False) -> None:
    say(json.dumps(result.to_dict(), indent=2) if as_json else str(result))


def conclude(result: "Result", as_json: bool = False) -> None:
    """Prints a run's result, and exits with the status that it calls for."""
    show(result, as_json)
    raise typer.Exit(_EXIT_STATUS[result.status])
