"""`tailwave serve`: a campaign on a schedule."""

import asyncio
import os
import re
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from tzlocal import get_localzone_name

from tailwave.campaign.execution import seconds_in
from tailwave.engine.study import new_study
from tailwave.errors import InputError, TailwaveError
from tailwave.flows.connection import (
    connected,
    environment,
    import_prefect,
    server_unless_given,
    unreachable,
)
from tailwave.flows.server import history_of, tag_of

if TYPE_CHECKING:
    from prefect.schedules import Schedule


def serve(
    file: Path, out: Path, cron: str | None, interval: str | None, say: Callable[[str], None]
) -> None:
    """Runs the campaign at each time of the schedule, until this process is stopped."""
    schedule, when = _schedule(cron, interval)
    name = new_study(file).campaign.name
    from prefect.runner import Runner
    from prefect.types.entrypoint import EntrypointType

    from tailwave.flows.scheduled import SERVED_BY, scheduled

    name = re.sub(r"[/%&<>]", "-", name)
    quiet = {SERVED_BY: str(os.getpid()), "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL"}
    with (
        server_unless_given(history_of(out)) as server,
        connected(server) as ui,
        environment(quiet),
    ):
        runner = Runner(name="tailwave", limit=1, pause_on_shutdown=True)
        deployment = runner.add_flow(
            scheduled,
            name=f"{name}-{tag_of(out)}",
            schedule=schedule,
            parameters={"campaign": str(file.absolute()), "out": str(out.absolute())},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        say(f"{name} runs into {out} {when}. Ctrl-C stops that.")
        say(f"Watch it at {ui}/deployments/deployment/{deployment}")
        try:
            asyncio.run(runner.start())
        except Exception:
            if fault := unreachable():
                raise TailwaveError(
                    f"The Prefect server was lost ({fault}). The same command resumes."
                ) from None
            raise


def _schedule(cron: str | None, interval: str | None) -> tuple["Schedule", str]:
    if (cron is None) == (interval is None):
        raise InputError('Give one schedule: --cron "0 2 * * *" or --interval 6h.')
    seconds = seconds_in(f"{interval}s" if interval and interval.isdigit() else interval or "")
    if interval is not None and not seconds:
        raise InputError(f"--interval: '{interval}' is no length of time. Write 30min, 6h or 1d.")
    import_prefect()
    from prefect.schedules import Cron, Interval

    if cron is None:
        return Interval(timedelta(seconds=seconds)), f"every {timedelta(seconds=seconds)}"
    try:
        zone = get_localzone_name() or "UTC"
    except (LookupError, ValueError):
        zone = "UTC"
    try:
        return Cron(cron, timezone=zone), f"at '{cron}', {zone} time"
    except ValueError:
        raise InputError(
            f"--cron: '{cron}' is no cron schedule. Write minute, hour, day, month and weekday "
            'in quotes, such as "0 2 * * *" for 02:00 each night.'
        ) from None
