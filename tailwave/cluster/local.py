"""Workers as processes on this machine."""

import math
import os
from collections.abc import Collection
from pathlib import Path

from tailwave.cluster.settings import THREAD_LIMITS, worker_command
from tailwave.solvers.reaper import Reaper


class Processes:
    """Starts and stops workers by name, as `jobs.Jobs` does on a batch system."""

    walltime = idle = math.inf
    """They have no time limit, and cost nothing while idle."""
    hint = ""

    def __init__(self, cores: int, address: str, credentials: Path, logs: Path) -> None:
        self._address, self._credentials, self._logs = address, credentials, logs
        self._env = {
            **dict.fromkeys(THREAD_LIMITS, str(cores)),
            **os.environ,
            # A killed worker cannot clear up, but that folder is removed in any case.
            "TMPDIR": str(credentials.parent),
        }
        self._reapers: dict[str, Reaper] = {}

    def start(self, name: str) -> None:
        command = worker_command(self._address, name, self._credentials)
        self._reapers[name] = Reaper(command, self._logs / f"{name}.log", self._env)

    def ended(self, names: Collection[str]) -> set[str]:
        return {name for name in names if not self._reapers[name].alive}

    def stop(self, names: Collection[str]) -> None:
        for name in names:
            self._reapers[name].release()
        for name in names:
            self._reapers.pop(name).stop()
