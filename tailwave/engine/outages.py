"""Tells an outage of the solver from a bad point, so that an outage spends no point.

A failure is held back from the store until a solve that began after it has worked. If none does,
a control is solved: a point that worked before. If that fails too, the solver is out.
"""

import shutil
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from tailwave.campaign.subject import arguments_of
from tailwave.core.outcome import Outcome
from tailwave.core.points import Point
from tailwave.engine import stages
from tailwave.engine.failures import explain, without_figures
from tailwave.engine.study import ActiveStudy
from tailwave.errors import TailwaveError
from tailwave.solvers.solver import SUSPICIOUS_RUN

Record = Callable[[int, Outcome], None]
Solve = Callable[[Mapping[int, Point], deque[int], Record], None]
"""Solves the points whose keys are in the queue, which a record may change, until it is empty."""

_BLIP = 3
"""So many failures together may have been a short outage, and one of them is solved again."""
_OUTAGES = 3
"""A point that has failed before so many outages is taken to cause them."""
_FIRST_WAIT, _LONGEST_WAIT = 0.05, 300.0
"""Seconds between controls. They double, so a solver that fails at random costs almost no time."""
_LEAST_PATIENCE, _MOST_PATIENCE = 3.0, 3600.0
"""Seconds. Within these, a run waits as long as its solves have taken: a quick one stops soon."""
_QUIET_SECONDS = 1.0
"""A shorter outage is not worth a message."""


@dataclass(frozen=True)
class _HeldSolve:
    outcome: Outcome
    arrived: float
    number: int
    """Of its reply, among all."""

    @property
    def symptom(self) -> str:
        return without_figures(f"{self.outcome.error} {self.outcome.log.splitlines()[-1:]}")


class _Queue(deque[int]):
    """Notes how many `replies` had come when each key was `taken`."""

    def __init__(self, keys: Iterable[int] = ()) -> None:
        super().__init__(keys)
        self.replies, self.taken = 0, dict[int, int]()

    def popleft(self) -> int:
        self.taken[self[0]] = self.replies
        return super().popleft()


class OutageGuard:
    """Solves the rounds of `study`. `note` hears what the user should know."""

    def __init__(self, study: ActiveStudy, note: Callable[[str], None]) -> None:
        self._study, self._note = study, note
        self._stored: Callable[[], None] = lambda: None
        self._points: dict[int, Point] = {}
        self._queue = _Queue()
        self._held: dict[int, _HeldSolve] = {}
        self._run, self._suspicious = 0, SUSPICIOUS_RUN
        self._control: int | None = None
        self._controls, self._queued, self._coarse = 0, 0.0, False
        """Of the control: the turn, when it was queued, and whether coarse solves have failed."""
        self._blip: dict[int, _HeldSolve] = {}
        """Failures that wait for the first of them to be solved again."""
        self._doubted: set[str] = set()
        """The symptoms of blips. Stragglers from other workers may show them too."""
        self._lasting: set[str] = set()
        """The symptoms that a point has shown again while the solver worked."""
        self._out: Outcome | None = None
        """The last failed control, during an outage."""
        self._postponed: list[int] = []
        self._outages: Counter[int] = Counter()

    def solve(
        self, points: Mapping[int, Point], solve: Solve, stored: Callable[[], None] = lambda: None
    ) -> None:
        """Stores an outcome for each of `points`, and calls `stored` after each.

        Raises TailwaveError if an outage outlasts the campaign's patience.
        """
        self._points, self._queue, self._stored = dict(points), _Queue(points), stored
        while self._queue:
            solve(self._points, self._queue, self._record)
            if self._out is not None:
                self._wait(solve)
            elif self._held:
                self._queue_control()

    def _record(self, key: int, outcome: Outcome) -> None:
        now, worked = time.monotonic(), outcome.error is None
        self._queue.replies += 1
        if control := key == self._control:
            self._control = None
            if not worked:
                self._out = outcome
            elif self._run >= self._suspicious:
                self._suspicious *= 2  # A false alarm: this model fails in long runs.
        elif self._blip and key == next(iter(self._blip)):
            self._end_blip(key, outcome)
        elif worked or self._study.trial is not None:
            self._store(key, outcome)
        else:
            self._held[key] = _HeldSolve(outcome, now, self._queue.replies)
            self._run += 1
        if self._out is not None:
            self._postponed += self._queue
            self._queue.clear()
        elif worked:
            self._run = 0
            if self._held:
                self._release(
                    key, before=max(now - outcome.seconds, self._queued if control else 0)
                )
        elif self._held and self._run >= self._suspicious and self._control is None:
            self._queue_control()

    def _store(self, key: int, outcome: Outcome) -> None:
        stages.record(self._study, key, outcome)
        self._stored()

    def _queue_control(self) -> None:
        """Takes the quickest good solves in turn, of the fidelity that failed."""
        store = self._study.store
        if self._held:
            self._coarse = store.is_coarse(next(iter(self._held)))
        good = sorted(
            (outcome.seconds, key)
            for key in store.own_keys()
            if (outcome := store.outcomes.get(key)) and not outcome.error
            if store.is_coarse(key) == self._coarse
        )
        if not good:
            for key in list(self._held):
                self._store(key, self._held.pop(key).outcome)
            return
        key = self._control = good[self._controls % len(good)][1]
        (self._points[key],) = arguments_of(self._study.campaign, store.points()[[key]])
        self._queue.appendleft(key)
        self._queued = time.monotonic()

    def _release(self, good: int, before: float) -> None:
        """The solve `good` began at the time `before`, so what failed until then is its own fault.

        A late reply only seems to have begun then. So it must also have been sent out with the
        failed point, or after that came back.
        """
        taken = self._queue.taken
        sent = taken.get(good, self._queue.replies)
        earlier = {
            key: held
            for key, held in self._held.items()
            if held.arrived <= before and (held.number <= sent or taken.get(key) == sent)
        }
        novel = {key: held for key, held in earlier.items() if held.symptom not in self._lasting}
        # Those that stay held count too, or an outage could be released a few at a time.
        company = sum(held.symptom not in self._lasting for held in self._held.values())
        doubted = bool(novel) and (
            company >= _BLIP or any(held.symptom in self._doubted for held in novel.values())
        )
        for key, held in earlier.items():
            del self._held[key]
            if key not in novel or not doubted:
                self._store(key, held.outcome)
        if doubted:
            self._doubted.update(held.symptom for held in novel.values())
            if not self._blip:
                self._queue.appendleft(next(iter(novel)))
            self._blip |= novel

    def _end_blip(self, key: int, again: Outcome) -> None:
        """Those that failed as `key` did share its fate. Any others are doubted in their turn."""
        symptom = self._blip[key].symptom
        alike = {k: held for k, held in self._blip.items() if held.symptom == symptom}
        self._blip = {k: held for k, held in self._blip.items() if k not in alike}
        if again.error is None or self._out is not None:
            self._queue.extendleft(k for k in reversed(alike) if k != key or again.error)
            if again.error is None:
                self._store(key, again)
            self._discard(*(held.outcome for held in alike.values()))
        else:
            self._lasting.add(symptom)
            self._discard(again)
            for k, held in alike.items():
                self._store(k, held.outcome)
        if self._blip:
            self._queue.appendleft(next(iter(self._blip)))

    def _wait(self, solve: Solve) -> None:
        """Solves controls until one works, and then queues again whatever failed meanwhile."""
        patience, began, wait = self._patience(), time.monotonic(), _FIRST_WAIT
        told = False
        while (failed := self._out) is not None:
            waited = time.monotonic() - began
            if waited >= patience:
                self._discard(*(held.outcome for held in self._held.values()))
                raise self._stopped(failed)
            if waited >= _QUIET_SECONDS and not told:
                told = True
                self._note(
                    f"The solver fails on points that worked before ({failed.error}). "
                    f"Waiting up to {patience:.0f} s for it to come back."
                )
            time.sleep(min(wait, patience - waited))
            wait = min(2 * wait, _LONGEST_WAIT)
            self._discard(failed)
            self._controls += 1
            self._queue_control()
            solve(self._points, self._queue, self._take_control)
        if told:
            self._note("The solver is back. The points that failed meanwhile are solved again.")
        self._outages.update(list(self._held))
        again = []
        for key, held in self._held.items():
            if self._outages[key] >= _OUTAGES:
                self._store(key, held.outcome)
            else:
                self._discard(held.outcome)
                again.append(key)
        # The first to fail may be the cause. It goes last, lest it take the same ones down again.
        self._queue += [*again[1:], *self._postponed, *again[:1]]
        self._held, self._postponed, self._run, self._controls = {}, [], 0, 0

    def _take_control(self, key: int, outcome: Outcome) -> None:
        self._control, self._out = None, outcome if outcome.error else None

    def _patience(self) -> float:
        if (given := self._study.campaign.execution.patience_seconds) is not None:
            return given
        invested = sum(outcome.seconds for outcome in self._study.store.outcomes.values())
        return min(max(invested, _LEAST_PATIENCE), _MOST_PATIENCE)

    def _discard(self, *outcomes: Outcome) -> None:
        """Removes the folders of failures that will not be stored."""
        for outcome in outcomes:
            if outcome.folder:
                shutil.rmtree(outcome.folder, ignore_errors=True)

    def _stopped(self, control: Outcome) -> TailwaveError:
        if self._study.store.folder is None:
            cure = "Repair the cause. With tailwave.run, the finished solves outlast an outage."
        else:
            cure = "Repair the cause, and run the same command again: no point was spent on this."
        return TailwaveError(
            "the solver now fails on points that worked before, as when a licence server or a "
            f"disk has gone, so the campaign was stopped: {explain(control)}\n{cure}"
        )
