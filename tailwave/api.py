"""A campaign from Python, with no Prefect and no Dask."""

import logging
from collections import deque
from collections.abc import Mapping
from os import PathLike
from typing import Any

from tailwave.core.points import Point
from tailwave.engine import stages
from tailwave.engine.outages import OutageGuard, Record
from tailwave.engine.study import ActiveStudy, Given, new_study
from tailwave.errors import InputError
from tailwave.exchange.handoff import hand_off
from tailwave.report.result import Result
from tailwave.results import sections
from tailwave.storage.store import read_store


def drive(study: ActiveStudy) -> Result:
    """Takes `study` to its result, or to its next hand-off, solving in this process."""
    guard = OutageGuard(study, note := logging.getLogger("tailwave").warning)
    stages.forewarn(study, note)

    def solve(points: Mapping[int, Point], queue: deque[int], record: Record) -> None:
        while queue:
            batch = [
                queue.popleft()
                for _ in range(min(study.solver.of(points[queue[0]]).batch, len(queue)))
            ]
            outcomes = study.solver.solve([points[key] for key in batch])
            for key, outcome in zip(batch, outcomes, strict=True):
                record(key, outcome)

    while not study.up_to_date:
        guard.solve(stages.solvable(study), solve)
        if stages.pending(study):
            if study.store.folder is not None:
                hand_off(study)
            break
        step = stages.check(study)
        if step.answer is None:
            stages.draw(study, step)
        else:
            sections.finish(study, sections.fuse(study, step.answer))
    return Result(study.store)


def estimate(campaign: Given) -> Result:
    """Runs a campaign in this process and in memory. The numbers are those of `run`.

    `campaign` is the path of a campaign file, a `Campaign`, or a dict shaped like the file.
    """
    study = new_study(campaign)
    if any(each.handed_off for each in (study.solver, study.solver.coarse) if each):
        raise InputError(
            'solver.kind: "table" needs a folder to wait in. Use tailwave.run(campaign, out=…), '
            "or tailwave.Study."
        )
    return drive(study)


def load(folder: str | PathLike[str]) -> Result:
    """The result in a campaign's folder, or the progress of a campaign that has not finished."""
    return Result(read_store(folder))


def what_if(
    finished: Result | str | PathLike[str], changes: Mapping[str, Mapping[str, Any]]
) -> dict[str, Any]:
    """A finished campaign's answer for other distributions of its inputs, with no new solve.

    `finished` is a result or its folder. `changes` gives, for each input, the keys of `[inputs]`
    to change, or `spread`, a factor on its scatter:
    {"R": {"tolerance": "5%"}, "C": {"spread": 0.5}}.
    """
    from tailwave.core.arrays import plain
    from tailwave.results import post_processing

    store = finished._store if isinstance(finished, Result) else read_store(finished)
    return dict(plain(post_processing.what_if(store, changes)))
