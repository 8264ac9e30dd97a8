"""Workers as jobs of a batch system, one worker to a job."""

import getpass
import re
import shutil
import socket
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tailwave.campaign.model import Campaign
from tailwave.cluster.job_script import jobqueue, script
from tailwave.errors import TailwaveError, suggest
from tailwave.solvers.settings import refuse

_QUEUE_POLL_SECONDS = 10.0
"""Between looks at the queue, which is a shared service."""
_COMMAND_SECONDS = 300
"""A busy controller can take minutes to answer."""


@dataclass(frozen=True)
class _System:
    """The programs of a batch system.

    `accepted` finds the job's `number`, and any `cluster`, in all that `submit` prints. `listing`
    and a user's name give the unfinished jobs, each on a line that starts with its number.
    """

    submit: str
    accepted: str
    listing: str
    cancel: str


_SYSTEMS = {
    "slurm": _System(
        "sbatch",
        # The short form is that of --parsable.
        r"^(?:Submitted batch job )?(?P<number>\d+)(?:(?: on cluster |;)(?P<cluster>\S+))?\s*$",
        "squeue -h -a -o %i -u",
        "scancel",
    ),
    "pbs": _System("qsub", r"^\s*(?P<number>\d+)(?:\.\S+)?\s*$", "qstat -u", "qdel"),
    "sge": _System("qsub", r"^(?:Your job |(?=\d+\s*$))(?P<number>\d+)", "qstat -u", "qdel"),
    "lsf": _System("bsub", r"\bJob <(?P<number>\d+)>", "bjobs -w -u", "bkill"),
}


class Refused(TailwaveError):
    """The batch system would not take a job."""


class Jobs:
    """Submits and cancels workers by name. `on_exit` is told how to cancel those that remain."""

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
        on_exit: Callable[[Sequence[Sequence[str]]], None],
    ) -> None:
        self.walltime = campaign.execution.walltime_seconds
        self.idle = campaign.execution.idle_seconds
        self._campaign, self._address, self._credentials = campaign, address, credentials
        self._logs, self._on_exit = logs, on_exit
        self._system = _SYSTEMS[campaign.execution.cluster]
        self._numbers: dict[str, str] = {}
        self._clusters: dict[str, str | None] = {}
        self._listed = time.monotonic()

    def start(self, name: str) -> None:
        """Submits the job of the worker `name`, or raises Refused."""
        text = script(self._campaign, self._address, name, self._credentials)
        # All four systems read a script from standard input, and put the log where they are called.
        submitted = _call([self._system.submit], text, self._logs)
        jobs = list(re.finditer(self._system.accepted, submitted.stdout, re.MULTILINE))
        if submitted.returncode or not jobs:
            said = (submitted.stderr or submitted.stdout).strip()
            raise Refused(
                f"{self._system.submit} refused a worker's job: {said}\n"
                "Check [execution]; `tailwave check` prints the job script."
            )
        self._numbers[name] = jobs[-1]["number"]
        self._clusters[name] = jobs[-1].groupdict().get("cluster")
        self._listed = time.monotonic()
        self._on_exit(self._cancellations(self._numbers))

    def ended(self, names: Collection[str]) -> set[str]:
        """Those of `names` that are known to have left the queue."""
        if not names or time.monotonic() < self._listed + _QUEUE_POLL_SECONDS:
            return set()
        gone = set()
        for options, group in self._by_cluster(names).items():
            queue = _call([*self._system.listing.split(), getpass.getuser(), *options])
            if queue.returncode and "No unfinished job" not in queue.stderr:
                continue  # A controller that does not answer says nothing about the jobs.
            # SGE keeps a job that could not start in the state Eqw.
            waiting = re.findall(r"^\s*(\d+)\b(?!.*\sEqw\s)", queue.stdout, re.MULTILINE)
            gone |= {name for name in group if self._numbers[name] not in waiting}
        self._listed = time.monotonic()
        return gone

    def stop(self, names: Collection[str]) -> None:
        """Cancels the jobs of `names`."""
        if names:
            for command in self._cancellations(names):
                _call(command)
            for name in names:
                del self._numbers[name], self._clusters[name]
            self._on_exit(self._cancellations(self._numbers))

    def _cancellations(self, names: Collection[str]) -> list[list[str]]:
        return [
            [self._system.cancel, *options, *(self._numbers[name] for name in group)]
            for options, group in self._by_cluster(names).items()
        ]

    def _by_cluster(self, names: Collection[str]) -> dict[tuple[str, ...], list[str]]:
        """By the options that reach them: on another Slurm cluster, a number is another job's."""
        groups: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for name in names:
            cluster = self._clusters[name]
            groups[("-M", cluster) if cluster else ()].append(name)
        return groups


def check_batch_system(campaign: Campaign) -> None:
    """Refuses a batch system that cannot be used from this machine."""
    jobqueue(campaign)
    program = _SYSTEMS[campaign.execution.cluster].submit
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
            timeout=_COMMAND_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
