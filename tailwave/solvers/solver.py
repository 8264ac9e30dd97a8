"""What every kind of solver does alike: folders, retries and the record of a failure."""

import shutil
import tempfile
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from tailwave.campaign.output import Output
from tailwave.core.outcome import Outcome, SolveError
from tailwave.core.points import CoarsePoint, Point
from tailwave.errors import InputError
from tailwave.measurement.finite import not_finite
from tailwave.solvers.files import File
from tailwave.solvers.process import LOG, last_lines
from tailwave.solvers.settings import RunSettings, Settings

if TYPE_CHECKING:  # A worker imports the receiver only if it is sent one.
    from tailwave.measurement.receiver.detect import Scanner

SUSPICIOUS_RUN = 10
"""Failures in a row that may mean an outage. If a third of all points are bad, 1 run in 59,000."""


@dataclass(frozen=True)
class InMemory:
    """Solves up to `batch` points in one call."""

    run: Callable[[Sequence[Point]], list[Outcome]]
    batch: int = 1


@dataclass(frozen=True)
class InFolder:
    """Solves one point in a fresh folder that holds the solver's files, or raises SolveError."""

    run: Callable[[Point, Path], Outcome]


@dataclass(frozen=True)
class Solver:
    """Turns points into outcomes, on any machine that it is pickled to.

    `work` is None when the solves are made elsewhere. `units` are those of the outputs, where they
    are known before a solve. `hash_keys` add to the identity what the settings and files do not
    show. `coarse` solves the points of the coarse model.
    """

    settings: Settings
    output: Output
    work: InMemory | InFolder | None
    files: tuple[File, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    hash_keys: Mapping[str, str] = field(default_factory=dict)
    coarse: "Solver | None" = None
    judged: Sequence[tuple[float, float]] = ()
    """The ranges of frequency in which a solve must give numbers, if not in all."""
    scanner: "Scanner | None" = None
    scanned: Sequence[Output] = ()
    """The outputs that the `scanner` reads where they are solved, if they run over time."""

    @property
    def kind(self) -> str:
        return self.settings.kind

    @property
    def identity(self) -> dict[str, str]:
        """Solves may be reused as long as this stays the same."""
        files = {f"file {file.name}": file.digest for file in self.files}
        return {**self.settings.identity(), **files, **self.hash_keys}

    @property
    def handed_off(self) -> bool:
        return self.work is None

    def of(self, point: Point) -> "Solver":
        """The one that solves `point`."""
        return self.coarse if self.coarse and isinstance(point, CoarsePoint) else self

    @property
    def batch(self) -> int:
        return self.work.batch if isinstance(self.work, InMemory) else 1

    @property
    def seats(self) -> int | None:
        return self._running.seats

    @property
    def _running(self) -> RunSettings:
        given = self.settings
        return given if isinstance(given, RunSettings) else RunSettings(kind=given.kind, retries=0)

    def solve(self, points: Sequence[Point], folder: Path | None = None) -> list[Outcome]:
        """An outcome for each point, failed or not. Solves make their folders under `folder`."""
        runs = (list(run) for _, run in groupby(points, lambda point: id(self.of(point))))
        outcomes = [outcome for run in runs for outcome in self.of(run[0])._solve(run, folder)]
        if self.scanner:
            for signal in (s for o in outcomes for s in self.scanner.signals(o, self.scanned)):
                # That must not cost the solve. The driver stores it, and then tries again.
                with suppress(Exception):
                    self.scanner.scan(signal)
        return outcomes

    def _solve(self, points: Sequence[Point], folder: Path | None) -> list[Outcome]:
        outcomes = self._attempt(points, folder)
        for attempts in range(2, self._running.retries + 2):
            failed = [row for row, outcome in enumerate(outcomes) if outcome.error is not None]
            again = self._attempt([points[row] for row in failed], folder)
            for row, outcome in zip(failed, again, strict=True):
                earlier = outcomes[row]
                if earlier.folder and not self._running.keep:
                    shutil.rmtree(earlier.folder, ignore_errors=True)
                seconds = earlier.seconds + outcome.seconds
                outcomes[row] = replace(outcome, attempts=attempts, seconds=seconds)
        return outcomes

    def _attempt(self, points: Sequence[Point], parent: Path | None) -> list[Outcome]:
        assert self.work is not None, "the solves of a table are made elsewhere"
        if isinstance(self.work, InFolder):
            return [self._in_folder(self.work, point, parent) for point in points]
        outcomes: list[Outcome] = []
        for first in range(0, len(points), self.batch):
            outcomes += map(self._checked, self.work.run(points[first : first + self.batch]))
        return outcomes

    def _checked(self, outcome: Outcome) -> Outcome:
        reason = None if outcome.error else not_finite(outcome, self.output, self.judged)
        return replace(outcome, error=reason) if reason else outcome

    def _in_folder(self, work: InFolder, point: Point, parent: Path | None) -> Outcome:
        start = time.perf_counter()
        folder = _fresh_folder(parent)
        try:
            for file in self.files:
                file.write(folder)
            outcome = self._checked(work.run(point, folder))
        except Exception as error:  # Whatever a solve's files hold, the campaign goes on.
            outcome = failure(error)
        except KeyboardInterrupt:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        if outcome.error or outcome.suspect:
            outcome = replace(outcome, log=outcome.log or last_lines(folder / LOG))
        if outcome.error or self._running.keep:
            outcome = replace(outcome, folder=str(folder))
        else:
            shutil.rmtree(folder, ignore_errors=True)
        return replace(outcome, seconds=time.perf_counter() - start)


def failure(error: BaseException) -> Outcome:
    """The record of a solve that raised `error`."""
    if isinstance(error, SolveError):
        return Outcome(error=str(error), log=error.log)
    if isinstance(error, InputError):
        return Outcome(error=str(error))
    trace = "".join(traceback.format_exception(error, limit=-5))
    return Outcome(error=f"{type(error).__name__}: {error}", log=trace[-4000:])


def _fresh_folder(parent: Path | None) -> Path:
    # A worker that does not see the run's folder is on another disk, and uses its own.
    if parent is not None:
        try:
            parent.mkdir(exist_ok=True)
            return Path(tempfile.mkdtemp(prefix="solve-", dir=parent)).absolute()
        except OSError:
            pass
    return Path(tempfile.mkdtemp(prefix="tailwave-solve-"))
