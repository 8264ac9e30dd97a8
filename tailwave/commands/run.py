"""`tailwave run`."""

import re
import signal
import sys
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Annotated

import typer

from tailwave.commands.common import AsJson, CampaignFile, conclude, say

_GLANCE = 100_000  # bytes of a campaign file

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="The output folder. By default, runs/NAME."),
]


def folder_for(file: Path, out: Path | None) -> Path:
    if out is not None:
        return out
    from tailwave.campaign.model import load_campaign

    return Path("runs", re.sub(r"[^\w-]+", "-", load_campaign(file).name))


def _surely_solves(file: Path, folder: Path) -> bool:
    """Whether it is a first run, and no hand-off, as far as that shows at a glance."""
    with suppress(OSError, ValueError, LookupError, TypeError), file.open("rb") as stream:
        kind = tomllib.loads(stream.read(_GLANCE).decode())["solver"]["kind"]
        return kind != "table" and not folder.exists()
    return False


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
            from tailwave.flows.server import Server, history_of

            folder = folder_for(file, out)

            @cache
            def server() -> Server | None:
                return stack.enter_context(server_unless_given(history_of(folder) if ui else None))

            if _surely_solves(file, folder):
                server()  # It starts while the rest is imported.
            from tailwave.flows.run import run_with_server

            result = run_with_server(file, folder, accept_change, retry_failed, server, watched=ui)
        try:
            conclude(result, as_json)
        finally:
            if ui and sys.stdin.isatty() and (own := server()):
                with suppress(KeyboardInterrupt):
                    say(
                        f"\nThe UI stays at {own.address()} until you press Enter.",
                        err=True,
                    )
                    sys.stdin.readline()
