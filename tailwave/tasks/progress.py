"""The progress bar, on standard error. A log file gets a plain line now and then."""

import shutil
import sys
import time
from contextlib import suppress
from typing import Self

from tailwave.loop.study import Study
from tailwave.report.wording import duration

_WIDTH = 20
_LOG_INTERVAL = 60.0
_PATIENCE = 30.0
"""Seconds with no worker, after which a log says so."""


class Progress:
    """Counts against the budget, so it overstates the time left to a method that stops early."""

    def __init__(self, study: Study) -> None:
        self._study = study
        # A notebook is no terminal, but it does redraw a line.
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._drawn = 0
        self._shown = 0.0
        self._began: float | None = None
        self._solved = 0
        self._last_solve = 0.0
        self._seats = 0
        self.done = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    @property
    def share(self) -> float:
        return min(1.0, self.done / self._study.problem.budget)

    def begin_round(self, pending: int) -> None:
        self.done = len(self._study.store.own_keys()) - pending
        self._shown = time.monotonic() - _LOG_INTERVAL + _PATIENCE

    def advance(self) -> None:
        self.done += 1
        self._solved += 1
        self._last_solve = time.monotonic()

    def end_round(self) -> None:
        self._shown = -_LOG_INTERVAL
        self.show(self._seats or 1)

    def show(self, seats: int) -> None:
        now, self._seats = time.monotonic(), seats
        if seats and self._began is None:
            self._began = now
        if self._live:
            self._draw(self.line())
        elif now - self._shown >= _LOG_INTERVAL:
            self._shown = now
            self.note(self.line())

    def line(self) -> str:
        budget, filled = self._study.problem.budget, int(_WIDTH * self.share)
        text = (
            f"Round {len(self._study.store.rounds)} [{'#' * filled:-<{_WIDTH}}] "
            f"{self.done}/{budget} solves"
        )
        if not self._seats:
            return f"{text}, waiting for workers"
        if self._began is None or not self._solved or self.done >= budget:
            return text
        each = (self._last_solve - self._began) / self._solved
        since = min(time.monotonic() - self._last_solve, each)
        return f"{text}, about {duration(max(0.0, (budget - self.done) * each - since))} left"

    def note(self, text: str) -> None:
        self._draw("")
        self._write(text + "\n")

    def _draw(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        if line or self._drawn:
            self._write(f"\r{line:{self._drawn}}" + ("" if line else "\r"))
        self._drawn = len(line)

    def _write(self, text: str) -> None:
        # A closed terminal or a full log must not end a campaign.
        with suppress(OSError):
            sys.stderr.write(text)
            sys.stderr.flush()
