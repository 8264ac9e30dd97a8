"""A Dask worker that makes one solve at a time: `python -m ... ADDRESS NAME CREDENTIALS`.

As a program of its own it never imports the user's script, which so needs no `__main__` guard.
"""

import asyncio
import logging
import os
import sys
import time
from pathlib import Path

import dask
from distributed import Worker
from distributed.comm.addressing import get_address_host
from distributed.utils import get_ip

import tailwave.cluster.batch  # noqa: F401  A broken installation should fail before a solve does.
from tailwave.cluster.settings import DASK_CONFIG, JOB_START, LOOPBACK, security

_CONNECT_SECONDS = 120
"""A worker whose scheduler has not answered by then ends, and frees its job."""
_POLL_SECONDS = 0.5
"""Between looks at whether the scheduler has gone."""


async def _work(address: str, name: str, credentials: str) -> None:
    started = float(os.environ.get(JOB_START) or time.time())
    worker = await Worker(
        address,
        name=name,
        # The one address that faces the scheduler. Dask would listen on all.
        host=get_ip(get_address_host(address)),
        nthreads=1,
        security=security(Path(credentials)),
        memory_limit=0,
        death_timeout=_CONNECT_SECONDS,
        dashboard_address=f"{LOOPBACK}:0",
        startup_information={"age": lambda _: time.time() - started},
    )
    # Dask's own closing waits for the running solve, whose result would have nowhere to go.
    while worker.status.name not in ("closing", "closed", "failed"):
        await asyncio.sleep(_POLL_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    logging.getLogger("distributed").setLevel(logging.WARNING)
    dask.config.set(DASK_CONFIG)
    asyncio.run(_work(*sys.argv[1:]))
