"""`tailwave run`."""

import re
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from tailwave.commands.common import AsJson, CampaignFile, conclude, say

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The output folder. By default, runs/NAME."),
]


def folder_for(file: Path, out: Path | None) -> Path:
    from tailwave.campaign.model import load_campaign

    return out or Path("runs", re.sub(r"[^\w-]+", "-", load_campaign(file).name))


@contextmanager
def stoppable() -> Iterator[None]:
    """A batch system's SIGTERM ends the run as Ctrl-C does. Each has a shell's usual status."""
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as stop:
        say("\nStopped. The finished solves are stored, and the same command resumes.", err=True)
        raise SystemExit(getattr(stop, "code", 128 + signal.SIGINT)) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def command(
    file: CampaignFile,
    out: Out = None,
    ui: Annotated[
        bool, typer.Option("--ui", help="Show the run in the Prefect UI, and print its link.")
    ] = False,
    accept_change: Annotated[
        bool,
        typer.Option(
            "--accept-change", help="Keep the solves, although the inputs or the solver changed."
        ),
    ] = False,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Make the failed solves again.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run a campaign, or resume it. A raised budget extends it."""
    with ExitStack() as stack:
        with stoppable():
            from tailwave.flows.connection import server_unless_given
            from tailwave.flows.run import run_with_server
            from tailwave.flows.server import Server, history_of

            folder = folder_for(file, out)

            @cache
            def server() -> Server | None:
                return stack.enter_context(server_unless_given(history_of(folder) if ui else None))

            result = run_with_server(file, folder, accept_change, retry_failed, server, watched=ui)
        try:
            conclude(result, as_json)
        finally:
            if ui and sys.stdin.isatty() and (own := server()):
                with suppress(KeyboardInterrupt):
                    say(
                        f"\nThe UI stays at {own.address()}/v2/runs until you press Enter.",
                        err=True,
                    )
                    sys.stdin.readline()
