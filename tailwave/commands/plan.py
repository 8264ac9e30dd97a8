"""`tailwave plan`."""

import json
from typing import Annotated

import typer

from tailwave.commands.common import AsJson, Folder, say
from tailwave.errors import InputError

_STEPS_DB = 0.01, 20


def command(
    folder: Folder,
    units: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="More units to forecast: 5, 10 and 20 by default."),
    ] = None,
    step: Annotated[
        float | None, typer.Option(metavar="DB", help="The ladder's step, if the bench sets it.")
    ] = None,
    width: Annotated[
        float | None,
        typer.Option(metavar="DB", help="Count the units that narrow the 5% level to this."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Tell what limits the answer, what to test next on the bench, and what that would buy."""
    from tailwave.core.arrays import plain
    from tailwave.methods.susceptibility.planning.bench_plan import NEXT_UNITS
    from tailwave.methods.susceptibility.planning.forecast import MOST_UNITS
    from tailwave.report.plan import plan_text
    from tailwave.results.planning import plan
    from tailwave.storage.store import read_store

    if not all(1 <= more <= MOST_UNITS for more in units or ()):
        raise InputError(f"--units: must lie between 1 and {MOST_UNITS:,}.")
    if step is not None and not _STEPS_DB[0] <= step <= _STEPS_DB[1]:
        raise InputError(f"--step: must lie between {_STEPS_DB[0]} and {_STEPS_DB[1]} dB.")
    if width is not None and not 0 < width < float("inf"):
        raise InputError("--width: must be a number of dB above 0.")
    found = plan(read_store(folder), sorted(set(units or NEXT_UNITS)), step, width)
    if found.bench is None and (units or step or width):
        raise InputError(f"--units, --step and --width need a [susceptibility]. {folder} has none.")
    say(json.dumps(plain(found), indent=2) if as_json else plan_text(found))
