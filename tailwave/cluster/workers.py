"""The cluster that `[execution]` describes, started when the first solve needs it."""

import logging
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import dask
from distributed import Client, Scheduler, SpecCluster

from tailwave.campaign.model import Campaign
from tailwave.cluster.fanout import FanOut
from tailwave.cluster.jobs import Jobs, driver_host
from tailwave.cluster.local import Processes
from tailwave.cluster.pool import ExternalPool, OwnPool, WorkerPool
from tailwave.cluster.settings import DASK_CONFIG, LOOPBACK, security, write_credentials
from tailwave.core.points import Point
from tailwave.engine.outages import Record
from tailwave.errors import TailwaveError
from tailwave.solvers.reaper import Reaper
from tailwave.solvers.solver import Solver

_SEND_SECONDS = 0.002
"""Dask would hold a submission for up to 10 ms, to send it with others, while a slot is idle."""


class Workers:
    """Solves for the campaign in `folder`. `note` hears what the user should know."""

    def __init__(
        self,
        campaign: Campaign,
        solver: Solver,
        folder: Path,
        note: Callable[[str], None],
        longest: float = 0.0,
    ) -> None:
        self._campaign, self._solver, self._folder = campaign, solver, folder.absolute()
        self._note, self._longest = note, longest
        self._stack, self._between_rounds = ExitStack(), ExitStack()
        self._fanout: FanOut | None = None
        self._pool: OwnPool | None = None
        self._client: Client | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._stack:
            self._between_rounds.close()

    def warm(self) -> None:
        """Starts local workers ahead of their first solve."""
        execution = self._campaign.execution
        if execution.cluster == "local":
            self._started()
            assert self._pool is not None
            self._pool.scale(min(execution.at_a_time, self._solver.seats or execution.at_a_time))

    def solve(
        self,
        points: Mapping[int, Point],
        queue: deque[int],
        record: Record,
        tick: Callable[[int], None] = lambda slots: None,
    ) -> None:
        """As `FanOut.solve`, on workers that are started if need be."""
        self._between_rounds.close()
        try:
            self._started().solve(points, queue, record, tick)
        except Exception as error:
            # Dask has no one error for a scheduler that has gone.
            gone = self._client is not None and self._client.status != "running"
            if not gone and not isinstance(error, OSError):
                raise
            cluster = self._campaign.execution.cluster
            reason = "the Dask scheduler was lost" if gone else error
            raise TailwaveError(
                f"The solves on '{cluster}' could not go on: {reason}. "
                "When that is mended, the same command resumes."
            ) from None
        if self._pool and self._campaign.execution.batch:
            self._between_rounds.enter_context(self._pool.between_rounds())

    def _started(self) -> FanOut:
        if self._fanout is None:
            execution = self._campaign.execution
            self._quieten()
            solves = self._folder / "solves"
            self._stack.callback(_remove_if_empty, solves)
            pool: WorkerPool
            if execution.batch or execution.cluster == "local":
                client, pool = self._own()
                self._pool, most = pool, execution.at_a_time
            else:
                client = self._stack.enter_context(Client(execution.cluster, set_as_default=False))
                pool, most = ExternalPool(client), execution.workers or 0
            self._client = client
            self._fanout = FanOut(client, pool, self._solver, solves, most, self._longest)
        return self._fanout

    def _own(self) -> tuple[Client, OwnPool]:
        """Starts a scheduler in this process, which admits only the workers that we start."""
        campaign, stack, batch = self._campaign, self._stack, self._campaign.execution.batch
        logs = self._folder / "workers"
        logs.mkdir(exist_ok=True)
        stack.callback(_remove_if_empty, logs)
        for stale in logs.glob("tailwave-*"):
            shutil.rmtree(stale, ignore_errors=True)
        # Jobs read their credentials from the shared disk.
        private = Path(tempfile.mkdtemp(prefix="tailwave-", dir=logs if batch else None))
        reaper = Reaper()
        stack.callback(reaper.stop)
        reaper.on_exit(remove=[private])
        credentials = private / "credentials.pem"
        write_credentials(credentials)
        # A shared disk may have no locks.
        scratch = {
            "temporary-directory": str(private),
            "distributed.worker.use-file-locking": False,
        }
        stack.enter_context(dask.config.set(DASK_CONFIG | scratch))
        tls = security(credentials)
        options = {
            "host": driver_host(campaign) if batch else LOOPBACK,
            "port": 0,
            "protocol": "tls",
            "security": tls,
            "dashboard": False,
            "dashboard_address": f"{LOOPBACK}:0",
        }
        cluster = stack.enter_context(
            SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=tls)
        )
        address = cluster.scheduler_address
        client = stack.enter_context(Client(address, security=tls, set_as_default=False))
        client.scheduler_comm.interval = _SEND_SECONDS
        launcher = (
            Jobs(
                campaign, address, credentials, logs, lambda run: reaper.on_exit((), run, [private])
            )
            if batch
            else Processes(campaign.execution.cores, address, credentials, logs)
        )
        pool = OwnPool(client, launcher, logs, self._note)
        stack.callback(pool.close)
        return client, pool

    def _quieten(self) -> None:
        """Dask logs a traceback for each worker that leaves, which is no fault here."""
        for logger in map(
            logging.getLogger, ("distributed", "distributed.client", "distributed.gc")
        ):
            self._stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
