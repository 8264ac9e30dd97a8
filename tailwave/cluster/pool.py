"""The pool of workers: starting them, noticing their deaths and releasing the idle ones."""

import itertools
import math
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from distributed import Client

from tailwave.cluster.jobs import Jobs, Refused
from tailwave.cluster.local import Processes
from tailwave.errors import TailwaveError
from tailwave.solvers.process import last_lines

SLACK_SECONDS = 10.0
"""How far the driver's idea of a job's end may be from the batch system's."""
_FAILED_STARTS = 3
"""One worker that dies at start may have met a bad node. This many in a row are no accident."""
_SUBMIT_SECONDS = 0.5
"""Spent on submissions in one go, so that finished solves do not wait behind a slow sbatch."""
_RESUBMIT_SECONDS = 2.0
"""After a refusal, which may come from a controller that is busy for a moment."""
_IDLE_POLL_SECONDS = 1.0
"""Between looks at idle jobs while no round is being solved."""


@dataclass(eq=False)
class Slot:
    """A place for one solve at a time. Its times are on the monotonic clock.

    Its job ends at `deadline`. It is `fresh` while it has neither worked nor stood idle, and so
    has all the time that a job can have. `idle_since` is infinite while it works.
    """

    address: str
    name: str
    deadline: float = math.inf
    log: Path | None = None
    fresh: bool = True
    idle_since: float = field(default_factory=time.monotonic)


class WorkerPool(Protocol):
    def scale(self, wanted: int) -> list[Slot]:
        """The slots that are there now. Starts or releases workers, to have `wanted` in time."""

    def release(self, slots: Collection[Slot]) -> None:
        """Gives up idle slots whose jobs are too near their end."""


class ExternalPool:
    """The workers of someone else's scheduler, with a slot for each thread."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._slots: dict[tuple[str, int], Slot] = {}

    def scale(self, wanted: int) -> list[Slot]:
        self._slots = {
            (address, thread): self._slots.get((address, thread)) or Slot(address, address)
            for address, threads in self._client.nthreads().items()
            for thread in range(threads)
        }
        return list(self._slots.values())

    def release(self, slots: Collection[Slot]) -> None:
        """They are not ours to stop."""


class OwnPool:
    """Workers that `launcher` starts. Those that end badly leave their logs in `logs`.

    A job that is not wanted is kept for `launcher.idle` seconds, and one that is still queued
    keeps its place: a new job would wait from the back of the queue.
    """

    def __init__(
        self, client: Client, launcher: Processes | Jobs, logs: Path, note: Callable[[str], None]
    ) -> None:
        self._client, self._launcher, self._logs, self._note = client, launcher, logs, note
        stamp = time.strftime("%Y%m%d-%H%M%S")
        self._names = (f"worker-{stamp}-{number}" for number in itertools.count(1))
        self._starting: list[str] = []
        self._slots: dict[str, Slot] = {}
        self._failed_starts: list[str] = []
        self._next_try = 0.0

    def scale(self, wanted: int) -> list[Slot]:
        self._release_idle(wanted)
        self._refresh()
        if len(self._failed_starts) < _FAILED_STARTS:
            self._start(wanted - len(self._slots))
        elif wanted and not self._slots and not self._starting:
            raise TailwaveError(self._failed_starts[-1])
        return list(self._slots.values())

    def release(self, slots: Collection[Slot]) -> None:
        self._stop([slot.name for slot in slots])

    def close(self) -> None:
        self._stop([*self._slots, *self._starting])

    @contextmanager
    def between_rounds(self) -> Iterator[None]:
        """Keeps to the idle time from a thread, while the driver is busy with something else."""
        over = threading.Event()

        def watch() -> None:
            # A scheduler that has gone is reported by the next round.
            with suppress(Exception):
                while not over.wait(_IDLE_POLL_SECONDS):
                    self.scale(0)

        self._failed_starts.clear()
        self._release_idle(0)
        thread = threading.Thread(target=watch, daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    def _refresh(self) -> None:
        """Notes the workers that have connected, been lost, or ended before they connected."""
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        present = {worker["name"]: (address, worker) for address, worker in workers.items()}
        for name in [name for name in self._slots if name not in present]:
            del self._slots[name]
            self._launcher.stop([name])
            self._failed_starts.clear()
            self._note(f"A worker was lost. Its log is {self._log(name)}")
        for name in [name for name in self._starting if name in present]:
            address, worker = present[name]
            deadline = time.monotonic() + self._launcher.walltime - worker["age"]
            self._slots[name] = Slot(address, name, deadline, self._log(name))
            self._starting.remove(name)
            self._failed_starts.clear()
        for name in self._launcher.ended(self._starting):
            self._starting.remove(name)
            self._launcher.stop([name])
            log = self._log(name)
            self._failed_starts.append(
                f"The workers end before they can take a solve.{self._launcher.hint} "
                f"See {log}\n{last_lines(log)}".rstrip()
            )

    def _release_idle(self, wanted: int) -> None:
        now, limit = time.monotonic(), self._launcher.idle
        idle = [slot for slot in self._slots.values() if slot.idle_since <= now]
        spare = sorted(idle, key=lambda slot: slot.deadline)[: max(len(self._slots) - wanted, 0)]
        for slot in spare:
            slot.fresh = False
        self.release(
            [s for s in spare if now >= min(s.idle_since + limit, s.deadline - SLACK_SECONDS)]
        )
        if not limit:
            self._stop(self._starting[max(wanted - len(self._slots), 0) :])

    def _start(self, missing: int) -> None:
        until = time.monotonic() + _SUBMIT_SECONDS
        while len(self._starting) < missing and self._next_try <= time.monotonic() < until:
            name = next(self._names)
            try:
                self._launcher.start(name)
                self._starting.append(name)
            except Refused as refusal:
                self._failed_starts.append(str(refusal))
                self._next_try = time.monotonic() + _RESUBMIT_SECONDS

    def _stop(self, names: list[str]) -> None:
        self._launcher.stop(names)
        for name in names:
            if self._slots.pop(name, None) is None:
                self._starting.remove(name)
            with suppress(OSError):
                self._log(name).unlink()

    def _log(self, name: str) -> Path:
        return self._logs / f"{name}.log"
