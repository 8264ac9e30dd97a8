"""A campaign file as a Prefect deployment."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from threading import Thread

import psutil
from prefect import flow
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from tailwave.errors import TailwaveError
from tailwave.flows.run import run
from tailwave.storage.lock import Busy
from tailwave.storage.store import STORE

SERVED_BY = "TAILWAVE_SERVED_BY"
_POLL_SECONDS = 0.5
"""Between looks at whether `tailwave serve` is still there."""


def _name() -> str:
    return f"{Path(flow_run.parameters['out']).name}: scheduled"


@flow(name="tailwave-scheduled", flow_run_name=_name, persist_result=False)
def scheduled(campaign: str, out: str) -> State[None]:
    """Starts, resumes or extends the campaign file `campaign` in the folder `out`.

    The file and its bench data are read afresh. If nothing has changed, nothing is done.
    """
    if SERVED_BY in os.environ:
        Thread(target=_end_with, args=(int(os.environ[SERVED_BY]),), daemon=True).start()
    before = _written(out)
    try:
        result = run(campaign, out)
    except Busy as error:
        return Completed(name="Skipped", message=str(error))
    except TailwaveError as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        return Failed(message=str(error))
    if _written(out) == before:
        return Completed(name="Unchanged", message="Nothing has changed since the last run.")
    print(result, flush=True)
    return Completed(message=str(result))


def _written(out: str) -> int | None:
    store = Path(out, STORE)
    return store.stat().st_mtime_ns if store.exists() else None


def _end_with(server: int) -> None:
    """A run must not outlive the `tailwave serve` that started it. The store allows any end."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(server)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    os._exit(1)
