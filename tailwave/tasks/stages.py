"""The stages of a round as Prefect tasks. The store, not Prefect, remembers what they did."""

import shutil
from collections import deque
from collections.abc import Callable, Mapping
from typing import ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run

from tailwave.core.outcome import Outcome
from tailwave.core.points import Point
from tailwave.engine import stages
from tailwave.engine.outages import Record
from tailwave.errors import TailwaveError
from tailwave.exchange.handoff import hand_off
from tailwave.methods.rounds import Answer, Step
from tailwave.report.page.files import refresh_report
from tailwave.report.result import Result
from tailwave.results import sections
from tailwave.tasks.work import Work

P = ParamSpec("P")
R = TypeVar("R")
_FULL = 2**20
"""Free bytes below which a disk is taken to be the reason that a solve failed."""


def _stage(function: Callable[P, R]) -> Task[P, R]:
    stage = function.__name__

    def name() -> str:
        study = task_run.parameters["work"].study
        number = len(study.store.rounds) + (stage in ("design", "stratify"))
        whole = stage in ("fuse", "report") or not number
        return f"{study.campaign.name}: {stage}" + ("" if whole else f" round {number}")

    return Task(
        function, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, retries=0
    )


@_stage
def design(work: Work, step: Step) -> None:
    """Draws the first round, or one that enriches the surrogate."""
    work.publisher.log(stages.draw(work.study, step).reason)


@_stage
def stratify(work: Work, step: Step) -> None:
    """Draws a round in the strata that the surrogate has laid out."""
    work.publisher.log(stages.draw(work.study, step).reason)


@_stage
def solve(work: Work) -> bool:
    """Solves the round's points, storing each as it arrives. False if they are solved elsewhere."""
    study = work.study

    def tick(slots: int) -> None:
        work.progress.show(slots)
        work.publisher.show_progress()

    def on_workers(points: Mapping[int, Point], queue: deque[int], record: Record) -> None:
        def checked(key: int, outcome: Outcome) -> None:
            if outcome.error is not None:
                _refuse_full_disk(work, outcome)
            record(key, outcome)

        work.workers.solve(points, queue, checked, tick)

    if here := stages.solvable(study):
        work.progress.begin_round(len(here))
        work.guard.solve(here, on_workers, work.progress.advance)
        work.progress.end_round()
    if elsewhere := bool(stages.pending(study)):
        hand_off(study)
    return not elsewhere


@_stage
def check(work: Work) -> Step:
    """Asks the method for its verdict on the rounds so far."""
    step = stages.check(work.study)
    if step.check is not None:
        work.publisher.log(step.check.verdict)
        work.publisher.show_rounds()
    return step


@_stage
def fuse(work: Work, answer: Answer) -> Answer:
    """Combines the stress with the susceptibility, where there is one."""
    return sections.fuse(work.study, answer)


@_stage
def report(work: Work, answer: Answer | None) -> None:
    """Writes the results and their report, and shows them in the UI."""
    if answer is not None:
        sections.finish(work.study, answer)
        assert work.study.store.folder is not None
        refresh_report(work.study.store.folder, Result(work.study.store), work.progress.note)
    work.publisher.show_result()
    work.reported = True


def _refuse_full_disk(work: Work, outcome: Outcome) -> None:
    """Stored as failed, such a solve would change the answer for good."""
    folder = work.study.store.folder
    assert folder is not None
    said = f"{outcome.error} {outcome.log}"
    full = "No space left on device" in said or "Disk quota exceeded" in said
    if full or shutil.disk_usage(folder).free < _FULL:
        raise TailwaveError(
            f"A solve failed on a full disk ({outcome.error}). The finished solves are safe in "
            f"{folder}. Make room, and run the same command again."
        )
