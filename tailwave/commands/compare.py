"""`tailwave compare`"""

import json
from typing import Annotated

import typer

from tailwave.commands.common import AsJson, Folder, say


def command(
    folder: Folder,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SURROGATE]...", help="The surrogates to compare; all by default."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare the surrogates on a finished campaign's solves, by cross-validation in the tail."""
    from tailwave.core.arrays import plain
    from tailwave.report.post_processing import comparison_text
    from tailwave.results.post_processing import compare_surrogates
    from tailwave.storage.store import read_store

    found = compare_surrogates(read_store(folder), names or [])
    say(json.dumps(plain(found), indent=2) if as_json else comparison_text(found))
