"""Workers as jobs of a batch system, one worker to a job. dask-jobqueue writes the directives."""

import getpass
import math
import re
import shlex
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import psutil

from tailwave.campaign.execution import Execution
from tailwave.campaign.model import Campaign, folder_of
from tailwave.cluster import keeper
from tailwave.cluster.settings import JOB_START, THREAD_LIMITS, worker_command
from tailwave.errors import TailwaveError, suggest
from tailwave.solvers.settings import refuse

_QUEUE_POLL = 10.0
"""Seconds between looks at the queue, which is a shared service."""


@dataclass(frozen=True)
class _System:
    job: str
    """dask-jobqueue's class."""
    account: str
    """That class's word for the account."""
    log: tuple[str, ...]
    """Directives that send all output to `{}`."""
    listing: str
    """Lists the unfinished jobs of user `{}`, each on a line that starts with its number."""


_SYSTEMS = {
    "slurm": _System("slurm.SLURMJob", "account", ("-o {}",), "squeue -h -a -o %i -u {}"),
    "pbs": _System("pbs.PBSJob", "account", ("-o {}", "-j oe"), "qstat -u {}"),
    "sge": _System("sge.SGEJob", "project", ("-o {}", "-S /bin/bash"), "qstat -u {}"),
    "lsf": _System("lsf.LSFJob", "project", ("-o {}",), "bjobs -w -u {}"),
}


class Refused(TailwaveError):
    """The batch system would not take a job."""


class Jobs:
    """Submits and cancels workers by name. `bequeath` is told how to cancel those that remain."""

    hint = (
        " Check execution.setup, that the nodes see this Python and the output folder, and that "
        "they reach this machine (execution.interface)."
    )

    def __init__(
        self,
        campaign: Campaign,
        address: str,
        credentials: Path,
        logs: Path,
        bequeath: Callable[[Sequence[str]], None],
    ) -> None:
        self.walltime = campaign.execution.walltime_seconds
        self._campaign, self._address, self._credentials = campaign, address, credentials
        self._logs, self._bequeath = logs, bequeath
        self._job = _job(campaign, "worker")
        self._numbers: dict[str, str] = {}
        self._listed = time.monotonic()

    def start(self, name: str) -> None:
        script = _script(self._campaign, self._address, name, self._credentials)
        # All four systems read a script from standard input, and put the log where they are called.
        submitted = _call(shlex.split(self._job.submit_command), script, self._logs)
        number = re.search(self._job.job_id_regexp, submitted.stdout)
        if submitted.returncode or not number:
            said = (submitted.stderr or submitted.stdout).strip()
            raise Refused(
                f"{self._job.submit_command} refused a worker's job: {said}\n"
                "Check [execution]; `tailwave check` prints the job script."
            )
        self._numbers[name] = number["job_id"]
        self._listed = time.monotonic()
        self._bequeath(self._cancel(self._numbers))

    def ended(self, names: Collection[str]) -> set[str]:
        if not names or time.monotonic() < self._listed + _QUEUE_POLL:
            return set()
        listing = _SYSTEMS[self._campaign.execution.cluster].listing
        queue = _call([word.format(getpass.getuser()) for word in listing.split()])
        self._listed = time.monotonic()
        if queue.returncode and "No unfinished job" not in queue.stderr:
            return set()  # A controller that does not answer says nothing about the jobs.
        # SGE keeps a job that could not start in the state Eqw.
        waiting = re.findall(r"^\s*(\d+)\b(?!.*\sEqw\s)", queue.stdout, re.MULTILINE)
        return {name for name in names if self._numbers[name] not in waiting}

    def stop(self, names: Collection[str]) -> None:
        if names:
            _call(self._cancel(names))
            self._numbers = {n: job for n, job in self._numbers.items() if n not in names}
            self._bequeath(self._cancel(self._numbers) if self._numbers else ())

    def _cancel(self, names: Collection[str]) -> list[str]:
        return [*shlex.split(self._job.cancel_command), *(self._numbers[name] for name in names)]


def job_script(campaign: Campaign) -> str | None:
    """What each worker's job looks like; None where there is no batch system."""
    if not campaign.execution.batch:
        return None
    return _script(campaign, "tls://HOST:PORT", "worker", Path("CREDENTIALS"))


def check_batch_system(campaign: Campaign) -> None:
    """Refuses a batch system that cannot be used from this machine."""
    program = shlex.split(_job(campaign, "worker").submit_command)[0]
    if not shutil.which(program):
        cure = 'Run this on a login node of the cluster, or set cluster = "local".'
        raise refuse(campaign, "execution.cluster", f"{program} was not found. {cure}")
    driver_host(campaign)


def driver_host(campaign: Campaign) -> str:
    """The address at which jobs reach this machine."""
    wanted = campaign.execution.interface
    cards = {
        name: entry.address
        for name, entries in psutil.net_if_addrs().items()
        for entry in reversed(entries)
        if entry.family == socket.AF_INET
    }
    if wanted is None:
        with suppress(OSError):
            return socket.gethostbyname(socket.gethostname())
    elif wanted in cards:
        return str(cards[wanted])
    fault = f"this machine has no interface '{wanted}'." if wanted else "is needed on this machine."
    raise refuse(campaign, "execution.interface", f"{fault} {suggest(wanted or '', cards)}")


def _script(campaign: Campaign, address: str, name: str, credentials: Path) -> str:
    job, execution = _job(campaign, name), campaign.execution
    worker = worker_command(address, name, credentials)
    lines = [
        job.shebang,
        job.job_header,
        "",
        f"export {JOB_START}=$(date +%s)",
        "export " + " ".join(f"{limit}={execution.cores}" for limit in THREAD_LIMITS),
        f"cd {shlex.quote(str(folder_of(campaign)))}",
        *execution.setup,
        "exec " + shlex.join([*keeper.PYTHON, keeper.__name__, keeper.UNOWNED, *worker]),
    ]
    return "\n".join(lines) + "\n"


def _job(campaign: Campaign, name: str) -> Any:
    execution = campaign.execution
    system = _SYSTEMS[execution.cluster]
    module, kind = system.job.split(".")
    try:
        # On import it sets a handler by which Ctrl-C exits with 0, and which only the main
        # thread may set.
        with patch("signal.signal"):
            job = getattr(import_module(f"dask_jobqueue.{module}"), kind)
    except ImportError:
        cure = "Install it with: pip install 'tailwave[hpc]'"
        raise refuse(campaign, "execution.cluster", f"needs dask-jobqueue. {cure}") from None
    return job(
        name=name,
        job_name="tw-" + re.sub(r"[^A-Za-z0-9_-]+", "-", campaign.name)[:40],
        cores=execution.cores,
        processes=1,
        memory=execution.memory_bytes,
        queue=execution.queue,
        walltime=_walltime(execution),
        job_extra_directives=[
            *(line.format(f"{name}.log") for line in system.log),
            *(_grid_engine(execution) if execution.cluster == "sge" else ()),
            *execution.directives,
        ],
        **{system.account: execution.account},
    )


def _walltime(execution: Execution) -> str:
    minutes, seconds = divmod(execution.walltime_seconds, 60)
    if execution.cluster == "lsf":
        return "{:02}:{:02}".format(*divmod(minutes + bool(seconds), 60))
    return "{:02}:{:02}:{:02}".format(*divmod(minutes, 60), seconds)


def _grid_engine(execution: Execution) -> list[str]:
    """dask-jobqueue asks SGE for no cores or memory, as sites name them differently.

    These are the usual names, with memory counted per slot. A user's directives replace them.
    """
    given = " ".join(execution.directives)
    megabytes = math.ceil(execution.memory_bytes / execution.cores / 2**20)
    return [
        *([] if execution.cores == 1 or "-pe " in given else [f"-pe smp {execution.cores}"]),
        *([] if "mem" in given else [f"-l h_vmem={megabytes}M"]),
    ]


def _call(
    command: list[str], text: str = "", folder: Path | None = None
) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            command,
            input=text,
            cwd=folder,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=300,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
