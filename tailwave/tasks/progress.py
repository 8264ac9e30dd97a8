"""The progress bar, on standard error. A log file gets a plain line now and then."""

import sys
import time
from contextlib import suppress
from typing import Any, Self

from tqdm import tqdm

from tailwave.engine.study import ActiveStudy
from tailwave.report.wording import duration

_STYLE: dict[str, Any] = {
    "bar_format": "{desc} [{bar:20}] {n}/{total} solves{postfix}",
    "ascii": "-#",
}
_LOG_SECONDS = 60.0
"""Between lines in a log: a day's campaign leaves one that can still be read."""
_WAITING_SECONDS = 30.0
"""With no worker, after which a log says so."""


class Progress:
    """Counts against the budget, so it overstates the time left to a method that stops early."""

    def __init__(self, study: ActiveStudy) -> None:
        self._study = study
        # A notebook is no terminal, but it does redraw a line.
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._bar: tqdm[Any] | None = None
        self._logged = 0.0
        self._began: float | None = None
        self._solved = 0
        self._last_solve = 0.0
        self._slots = 0
        self.done = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.close()

    @property
    def share(self) -> float:
        return min(1.0, self.done / self._budget)

    def begin_round(self, pending: int) -> None:
        self.done = len(self._study.store.own_keys()) - pending
        self._logged = time.monotonic() - _LOG_SECONDS + _WAITING_SECONDS

    def advance(self) -> None:
        self.done += 1
        self._solved += 1
        self._last_solve = time.monotonic()

    def end_round(self) -> None:
        self._logged = -_LOG_SECONDS
        self.show(self._slots or 1)

    def show(self, slots: int) -> None:
        """Redraws the bar, or logs a line if one is due. `slots` solves can run at a time."""
        now, self._slots = time.monotonic(), slots
        if slots and self._began is None:
            self._began = now
        if self._live:
            with suppress(OSError):
                if self._bar is None:
                    self._bar = tqdm(total=self._budget, desc=self._round, leave=False, **_STYLE)
                self._bar.n, self._bar.desc = self._counted, self._round
                self._bar.set_postfix_str(self._outlook())
        elif now - self._logged >= _LOG_SECONDS:
            self._logged = now
            self.note(self.line())

    def line(self) -> str:
        """The bar as plain text."""
        return tqdm.format_meter(
            self._counted, self._budget, 0, prefix=self._round, postfix=self._outlook(), **_STYLE
        )

    def note(self, text: str) -> None:
        """Writes a line above the bar. A closed terminal or a full log must not end a campaign."""
        with suppress(OSError):
            tqdm.write(text, file=sys.stderr, nolock=self._bar is None)
            sys.stderr.flush()

    @property
    def _budget(self) -> int:
        campaign = self._study.campaign
        return campaign.analysis.budget + (campaign.coarse.budget if campaign.coarse else 0)

    @property
    def _counted(self) -> int:
        return min(self.done, self._budget)

    @property
    def _round(self) -> str:
        return f"Round {len(self._study.store.rounds)}"

    def _outlook(self) -> str:
        """The time left. tqdm's own would count the wait in a queue as time spent on solves."""
        if not self._slots:
            return "waiting for workers"
        if self._began is None or not self._solved or self.done >= self._budget:
            return ""
        each = (self._last_solve - self._began) / self._solved
        since = min(time.monotonic() - self._last_solve, each)
        return f"about {duration(max(0.0, (self._budget - self.done) * each - since))} left"
