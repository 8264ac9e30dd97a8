"""`tailwave serve`."""

from typing import Annotated

import typer

from tailwave.commands.common import CampaignFile, say
from tailwave.commands.run import Out, folder_for, stoppable


def command(
    file: CampaignFile,
    out: Out = None,
    cron: Annotated[
        str | None, typer.Option(help='When to run, in local time, such as "0 2 * * *".')
    ] = None,
    interval: Annotated[
        str | None, typer.Option(help="The time between runs, such as 30min, 6h or 1d.")
    ] = None,
) -> None:
    """Run a campaign on a schedule, as a Prefect deployment.

    Each run resumes or extends it and takes in new bench data, or does nothing if nothing changed.
    """
    with stoppable():
        from tailwave.flows.serve import serve

        serve(file, folder_for(file, out), cron, interval, say)
