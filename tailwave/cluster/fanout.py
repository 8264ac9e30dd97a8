"""One round's solves, as Dask futures.

The driver gives each slot one future, and the next only when the last is in the store. So a kill
costs at most one future a slot, and it is known which solve a dead worker held.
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
from typing import Any

from distributed import Client, Future

from tailwave.cluster.batch import BATCH_SECONDS, pack, solve_and_post, solve_batch
from tailwave.cluster.pool import SLACK_SECONDS, OwnPool, Slot, WorkerPool
from tailwave.core.outcome import Outcome
from tailwave.core.points import Point
from tailwave.engine.outages import Record
from tailwave.errors import TailwaveError
from tailwave.solvers.process import last_lines
from tailwave.solvers.solver import Solver

_DEATHS = 3
"""A point that takes this many workers with it is a failed solve."""
_POLL_SECONDS, _QUICK_POLL_SECONDS = 1.0, 0.25
"""Between looks at the pool: as a rule, and while workers are expected."""
_POLL_SECONDS_PER_SLOT = 0.002
"""Added to those, since a look costs more with more workers."""
_MARGIN = 1.25
"""A slot must have time for this many of the longest solve so far, which the next may exceed."""
_GROWTH = 4
"""A batch is at most this many times the last, so that one quick solve does not speak for all."""


@dataclass(frozen=True)
class _Task:
    """The points `keys` on their way through `slot`, which was `fresh` when they were `sent`."""

    slot: Slot
    keys: list[int]
    future: Future[bytes | None]
    sent: float
    fresh: bool


class FanOut:
    """Solves on `pool`, at most `most` at a time. `longest` is the slowest good solve so far."""

    def __init__(
        self,
        client: Client,
        pool: WorkerPool,
        solver: Solver,
        folder: Path,
        most: int | None,
        longest: float,
    ) -> None:
        self._client, self._pool, self._folder, self._longest = client, pool, folder, longest
        self._most = min(most or math.inf, solver.seats or math.inf)
        self._token, self._packed, self._vector = uuid.uuid4().hex, pack(solver), solver.batch
        self._size = 1
        self._any_solved = False
        self._replies: SimpleQueue[tuple[object, object]] = SimpleQueue()
        # Someone else's scheduler would keep every event in its log.
        self._posted = isinstance(pool, OwnPool)
        if self._posted:
            client.subscribe_topic(self._token, lambda event: self._replies.put(event[1]))
        self._points: Mapping[int, Point] = {}
        self._queue: deque[int] = deque()
        self._running: dict[Slot, _Task] = {}
        self._deaths: Counter[int] = Counter()
        self._size_limits: dict[int, int] = {}
        self._overrun = False

    def solve(
        self,
        points: Mapping[int, Point],
        queue: deque[int],
        record: Record,
        tick: Callable[[int], None],
    ) -> None:
        """Solves the `points` whose keys are in `queue`, until it is empty.

        `record` gets each outcome as it arrives, and may change the queue. `tick` gets the number
        of slots.
        """
        self._points, self._queue = points, queue
        self._deaths.clear()
        idle: list[Slot] = []
        next_poll = 0.0
        while self._running or (self._queue and not self._overrun):
            if time.monotonic() >= next_poll:
                slots = self._poll(record)
                idle = [slot for slot in slots if slot not in self._running]
                tick(len(slots))
                expecting = self._queue and len(slots) < self._most
                wait = _QUICK_POLL_SECONDS if expecting else _POLL_SECONDS
                next_poll = time.monotonic() + wait + _POLL_SECONDS_PER_SLOT * len(slots)
            idle = self._dispatch(idle)
            with suppress(Empty):
                name, reply = self._replies.get(timeout=_QUICK_POLL_SECONDS)
                task = next((t for t in self._running.values() if t.future.key == name), None)
                if task and self._collect(task, reply, record):
                    idle.append(task.slot)
        if self._overrun:
            raise TailwaveError(
                "A solve did not finish within a whole job's time. Raise execution.walltime."
            )

    def _poll(self, record: Record) -> list[Slot]:
        """Scales the pool to the work that is left, and takes back that of lost workers."""
        waiting = 0 if self._overrun else len(self._queue)
        slots = self._pool.scale(int(min(self._most, len(self._running) + waiting)))
        for slot in self._running.keys() - set(slots):
            self._requeue(self._running.pop(slot), record)
        for task in self._running.values() if self._posted else ():
            if task.future.status in ("error", "cancelled"):  # These post nothing.
                self._fetch(task)
        return slots

    def _dispatch(self, idle: list[Slot]) -> list[Slot]:
        """Gives work to the `idle` slots that have time for it. Returns those that stay idle."""
        needed = time.monotonic() + _MARGIN * self._longest + SLACK_SECONDS
        # A fresh job always gets a solve: no later one would have more time.
        if expiring := [slot for slot in idle if not slot.fresh and slot.deadline < needed]:
            self._pool.release(expiring)
            idle = [slot for slot in idle if slot not in expiring]
        while idle and self._queue and not self._overrun and len(self._running) < self._most:
            slot = idle.pop()
            self._submit(slot, self._next_batch(), slot.fresh)
            slot.fresh, slot.idle_since = False, math.inf
        return idle

    def _next_batch(self) -> list[int]:
        """Takes keys off the queue: no more than a slot's share of the round."""
        # A pool of unknown size may have idle slots that have not been seen yet.
        slots = self._most if self._most < math.inf else len(self._running) + 2
        share = math.ceil(len(self._points) / slots)
        size = min(max(self._size, self._vector), share)
        keys = [self._queue.popleft()]
        size = min(size, self._size_limits.get(keys[0], size))
        while self._queue and len(keys) < min(size, self._size_limits.get(self._queue[0], size)):
            keys.append(self._queue.popleft())
        return keys

    def _submit(
        self, slot: Slot, keys: list[int], fresh: bool, packed: bytes | None = None
    ) -> None:
        name = f"solve-{uuid.uuid4().hex}"
        batch = (self._token, packed, pickle.dumps([self._points[k] for k in keys]), self._folder)
        call: tuple[Any, ...] = (solve_and_post, name) if self._posted else (solve_batch,)
        future = self._client.submit(*call, *batch, key=name, workers=[slot.address])
        self._running[slot] = _Task(slot, keys, future, time.monotonic(), fresh)
        if not self._posted:
            self._fetch(self._running[slot])

    def _fetch(self, task: _Task) -> None:
        assert self._client.loop is not None
        self._client.loop.add_callback(self._await, task)

    async def _await(self, task: _Task) -> None:
        try:
            self._replies.put((task.future.key, await task.future))
        except BaseException as error:  # A cancelled future raises no Exception.
            self._replies.put((task.future.key, error))

    def _collect(self, task: _Task, reply: object, record: Record) -> bool:
        """Takes in a future's reply. True if that frees its slot."""
        if reply is None:
            self._submit(task.slot, task.keys, task.fresh, self._packed)
            return False
        if isinstance(reply, CancelledError):
            raise ConnectionError("the Dask scheduler dropped a solve")
        if not isinstance(reply, bytes):
            raise TailwaveError(
                f"The worker {task.slot.name} could not run the solver: {reply!r}. The scheduler "
                "and its workers need the same tailwave as this machine."
            )
        outcomes, seconds = pickle.loads(reply)
        del self._running[task.slot]
        task.slot.idle_since = time.monotonic()
        self._queue.extendleft(reversed(task.keys[len(outcomes) :]))
        for key, outcome in zip(task.keys, outcomes, strict=False):
            record(key, outcome)
        fitting = BATCH_SECONDS / seconds if seconds else _GROWTH
        self._size = int(min(fitting, _GROWTH) * len(outcomes))
        if any(outcome.error is None for outcome in outcomes):
            self._longest, self._any_solved = max(self._longest, seconds), True
        return True

    def _requeue(self, task: _Task, record: Record) -> None:
        """Queues the solves of a worker that has died."""
        task.future.cancel()
        keys, log = task.keys, task.slot.log
        if time.monotonic() > task.slot.deadline - SLACK_SECONDS:
            self._longest = max(self._longest, time.monotonic() - task.sent)
            self._overrun |= task.fresh
        elif len(keys) > 1:
            # Halving finds the one point that kills its worker, if there is one.
            self._size_limits |= dict.fromkeys(keys, math.ceil(len(keys) / 2))
        else:
            self._size_limits[keys[0]] = 1
            self._deaths.update(keys)
            if self._deaths[keys[0]] >= _DEATHS:
                reason = f"the worker died in this solve, {_DEATHS} times (a crash, or no memory)"
                tail = last_lines(log) if log else ""
                record(keys[0], Outcome(error=reason, log=tail, attempts=_DEATHS))
                return
        # Going last spares a point a run of bad luck, but a solver that always crashes should
        # be found out soon.
        if self._any_solved:
            self._queue.extend(keys)
        else:
            self._queue.extendleft(reversed(keys))
