"""One round's solves, as Dask futures.

The driver gives each seat one future, and the next only when the last is in the store. So a kill
costs at most one future a seat, and it is known which solve a dead worker held.
"""

import math
import pickle
import time
import uuid
from collections import Counter, deque
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue

from distributed import Client, Future

from tailwave.campaign.model import Point
from tailwave.cluster.batch import BATCH_SECONDS, pack, solve_batch
from tailwave.cluster.crew import Borrowed, Crew, Seat
from tailwave.errors import TailwaveError
from tailwave.solvers.outcome import Outcome
from tailwave.solvers.process import last_lines
from tailwave.solvers.solver import Solver

Record = Callable[[int, Outcome], None]

_DEATHS = 3
"""A point that takes this many workers with it is a failed solve."""
_ROLL_CALL = 0.25
_MARGIN = 1.25
"""A seat must have time for this many of the longest solve so far, and `_SLACK` seconds more."""
_SLACK = 10.0


@dataclass(frozen=True)
class _Flight:
    seat: Seat
    keys: list[int]
    future: Future[bytes | None]
    sent: float
    first: bool


class FanOut:
    """Solves on `crew`, at most `most` at a time. `longest` is the slowest good solve so far."""

    def __init__(
        self,
        client: Client,
        crew: Crew | Borrowed,
        solver: Solver,
        folder: Path,
        most: int | None,
        longest: float,
    ) -> None:
        self._client, self._crew, self._folder, self._longest = client, crew, folder, longest
        self._most = min(most or math.inf, solver.seats or math.inf)
        self._token, self._packed, self._vector = uuid.uuid4().hex, pack(solver), solver.batch
        self._size = 1
        self._proved = False
        self._arrivals: SimpleQueue[tuple[_Flight, object]] = SimpleQueue()
        self._points: Mapping[int, Point] = {}
        self._queue: deque[int] = deque()
        self._flying: dict[Seat, _Flight] = {}
        self._deaths: Counter[int] = Counter()
        self._limits: dict[int, int] = {}
        self._overrun = False

    def solve(
        self, points: Mapping[int, Point], record: Record, tick: Callable[[int], None]
    ) -> None:
        """Calls `record` with each outcome as it arrives, and `tick` with the number of seats."""
        self._points, self._queue = points, deque(points)
        idle: list[Seat] = []
        roll_call = 0.0
        while self._flying or (self._queue and not self._overrun):
            if time.monotonic() >= roll_call:
                seats = self._muster(record)
                idle = [seat for seat in seats if seat not in self._flying]
                tick(len(seats))
                # Soon, while workers are expected. Its cost grows with their number.
                expecting = self._queue and len(seats) < self._most
                roll_call = time.monotonic() + _ROLL_CALL * (1 if expecting else 4)
                roll_call += len(seats) / 500
            idle = self._dispatch(idle)
            with suppress(Empty):
                flight, reply = self._arrivals.get(timeout=_ROLL_CALL)
                if self._land(flight, reply, record):
                    idle.append(flight.seat)
        if self._overrun:
            raise TailwaveError(
                "A solve did not finish within a whole job's time. Raise execution.walltime."
            )

    def _muster(self, record: Record) -> list[Seat]:
        waiting = 0 if self._overrun else len(self._queue)
        seats = self._crew.muster(int(min(self._most, len(self._flying) + waiting)))
        for seat in self._flying.keys() - set(seats):
            self._mourn(self._flying.pop(seat), record)
        return seats

    def _dispatch(self, idle: list[Seat]) -> list[Seat]:
        """Gives work to the idle seats, and lets go of those that can have none."""
        needed = time.monotonic() + _MARGIN * self._longest + _SLACK
        # A new job always gets a solve: no later one would have more time.
        spent = [seat for seat in idle if seat.used and seat.deadline < needed]
        idle = [seat for seat in idle if seat not in spent]
        while idle and self._queue and not self._overrun and len(self._flying) < self._most:
            seat = idle.pop()
            self._send(seat, self._take(), first=not seat.used)
            seat.used = True
        if not self._queue or self._overrun:
            spent, idle = spent + idle, []
        if spent:
            self._crew.rest(spent)
        return idle

    def _take(self) -> list[int]:
        seats = self._most if self._most < math.inf else len(self._flying) + 2
        share = math.ceil(len(self._points) / seats)
        size = min(max(self._size, self._vector), share)
        keys = [self._queue.popleft()]
        size = min(size, self._limits.get(keys[0], size))
        while self._queue and len(keys) < min(size, self._limits.get(self._queue[0], size)):
            keys.append(self._queue.popleft())
        return keys

    def _send(self, seat: Seat, keys: list[int], first: bool, packed: bytes | None = None) -> None:
        points = pickle.dumps([self._points[key] for key in keys])
        future = self._client.submit(
            solve_batch,
            *(self._token, packed, points, self._folder),
            key=f"solve-{uuid.uuid4().hex}",
            workers=[seat.address],
        )
        self._flying[seat] = _Flight(seat, keys, future, time.monotonic(), first)
        assert self._client.loop is not None
        self._client.loop.add_callback(self._await, self._flying[seat])

    async def _await(self, flight: _Flight) -> None:
        try:
            self._arrivals.put((flight, await flight.future))
        except BaseException as error:  # A cancelled future raises no Exception.
            self._arrivals.put((flight, error))

    def _land(self, flight: _Flight, reply: object, record: Record) -> bool:
        """Takes in a future's reply. True if that frees its seat."""
        if self._flying.get(flight.seat) is not flight:
            return False
        if reply is None:
            self._send(flight.seat, flight.keys, flight.first, self._packed)
            return False
        if isinstance(reply, CancelledError):
            raise ConnectionError("the Dask scheduler dropped a solve")
        if not isinstance(reply, bytes):
            raise TailwaveError(
                f"The worker {flight.seat.name} could not run the solver: {reply!r}. The scheduler "
                "and its workers need the same tailwave as this machine."
            )
        outcomes, seconds = pickle.loads(reply)
        del self._flying[flight.seat]
        for key, outcome in zip(flight.keys, outcomes, strict=False):
            record(key, outcome)
        self._queue.extendleft(reversed(flight.keys[len(outcomes) :]))
        self._size = min(int(BATCH_SECONDS * len(outcomes) / (seconds + 1e-6)), 4 * len(outcomes))
        if any(outcome.error is None for outcome in outcomes):
            self._longest, self._proved = max(self._longest, seconds), True
        return True

    def _mourn(self, flight: _Flight, record: Record) -> None:
        """Queues the solves of a worker that has died."""
        flight.future.cancel()
        keys, log = flight.keys, flight.seat.log
        if time.monotonic() > flight.seat.deadline - _SLACK:
            self._longest = max(self._longest, time.monotonic() - flight.sent)
            self._overrun |= flight.first
        elif len(keys) > 1:
            # Halving finds the one point that kills its worker, if there is one.
            self._limits |= dict.fromkeys(keys, math.ceil(len(keys) / 2))
        else:
            self._limits[keys[0]] = 1
            self._deaths.update(keys)
            if self._deaths[keys[0]] == _DEATHS:
                reason = f"the worker died in this solve, {_DEATHS} times (a crash, or no memory)"
                tail = last_lines(log) if log else ""
                record(keys[0], Outcome(error=reason, log=tail, attempts=_DEATHS))
                return
        # Going last spares a point a run of bad luck, but a solver that always crashes should
        # be found out soon.
        if self._proved:
            self._queue.extend(keys)
        else:
            self._queue.extendleft(reversed(keys))
