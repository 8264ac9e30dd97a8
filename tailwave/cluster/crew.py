"""Which workers there are: starting them, noticing their deaths and letting them go."""

import itertools
import math
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from distributed import Client

from tailwave.cluster.jobs import Jobs, Refused
from tailwave.cluster.local import Processes
from tailwave.errors import TailwaveError
from tailwave.solvers.process import last_lines

_FALSE_STARTS = 3
"""One worker that dies at start may have met a bad node. This many in a row are no accident."""


@dataclass(eq=False)
class Seat:
    """A place for one solve at a time. Its job ends at `deadline`, on the monotonic clock."""

    address: str
    name: str
    deadline: float = math.inf
    log: Path | None = None
    used: bool = False


class Borrowed:
    """The workers of someone else's scheduler, with a seat for each thread."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._seats: dict[tuple[str, int], Seat] = {}

    def muster(self, wanted: int) -> list[Seat]:
        self._seats = {
            (address, thread): self._seats.get((address, thread)) or Seat(address, address)
            for address, threads in self._client.nthreads().items()
            for thread in range(threads)
        }
        return list(self._seats.values())

    def rest(self, seats: Collection[Seat]) -> None:
        """They are not ours to stop."""


class Crew:
    """Workers of our own. Those that end badly leave their logs in `logs`."""

    def __init__(
        self, client: Client, starter: Processes | Jobs, logs: Path, note: Callable[[str], None]
    ) -> None:
        self._client, self._starter, self._logs, self._note = client, starter, logs, note
        stamp = time.strftime("%Y%m%d-%H%M%S")
        self._names = (f"worker-{stamp}-{number}" for number in itertools.count(1))
        self._starting: list[str] = []
        self._seats: dict[str, Seat] = {}
        self._false_starts: list[str] = []
        self._next_try = 0.0

    def muster(self, wanted: int) -> list[Seat]:
        """The seats that are there now. Starts or withdraws workers, to have `wanted` in time."""
        self._call_roll()
        for name in self._starter.ended(self._starting):
            self._starting.remove(name)
            self._starter.stop([name])
            log = self._log(name)
            self._false_starts.append(
                f"The workers end before they can take a solve.{self._starter.hint} "
                f"See {log}\n{last_lines(log)}".rstrip()
            )
        if len(self._false_starts) < _FALSE_STARTS:
            self._scale(wanted - len(self._seats))
        elif not self._seats and not self._starting:
            raise TailwaveError(self._false_starts[-1])
        return list(self._seats.values())

    def rest(self, seats: Collection[Seat]) -> None:
        """Gives idle seats back to the batch system. Local ones cost nothing, and stay."""
        if self._starter.walltime:
            self._dismiss([seat.name for seat in seats])

    def rest_all(self) -> None:
        if self._starter.walltime:
            self.close()

    def close(self) -> None:
        self._dismiss([*self._seats, *self._starting])
        self._false_starts.clear()

    def _call_roll(self) -> None:
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        present = {worker["name"]: (address, worker) for address, worker in workers.items()}
        for name in [name for name in self._seats if name not in present]:
            del self._seats[name]
            self._starter.stop([name])
            self._false_starts.clear()
            self._note(f"A worker was lost. Its log is {self._log(name)}")
        for name in [name for name in self._starting if name in present]:
            address, worker = present[name]
            left = (self._starter.walltime or math.inf) - worker["age"]
            self._seats[name] = Seat(address, name, time.monotonic() + left, self._log(name))
            self._starting.remove(name)
            self._false_starts.clear()

    def _scale(self, missing: int) -> None:
        if self._starter.walltime:
            self._dismiss(self._starting[max(missing, 0) :])
        # A few at a time, so that finished solves do not wait behind a slow submission.
        until = time.monotonic() + 0.5
        while len(self._starting) < missing and self._next_try <= time.monotonic() < until:
            name = next(self._names)
            try:
                self._starter.start(name)
                self._starting.append(name)
            except Refused as refusal:
                self._false_starts.append(str(refusal))
                self._next_try = time.monotonic() + 2

    def _dismiss(self, names: list[str]) -> None:
        self._starter.stop(names)
        for name in names:
            if self._seats.pop(name, None) is None:
                self._starting.remove(name)
            with suppress(OSError):
                self._log(name).unlink()

    def _log(self, name: str) -> Path:
        return self._logs / f"{name}.log"
