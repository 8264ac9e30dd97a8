"""The stages of a round. `estimate` calls them in turn, and the flow wraps each as a task."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from tailwave.campaign.analyses.tail import TailAnalysis
from tailwave.campaign.subject import arguments_of
from tailwave.core.arrays import Array, plain
from tailwave.core.outcome import Outcome
from tailwave.core.points import Point
from tailwave.engine import setup
from tailwave.engine.coarse import as_real, has_worked
from tailwave.engine.document import ESTIMAND, withdraw
from tailwave.engine.failures import all_failed
from tailwave.engine.nominal import (
    ends_with_nominal,
    with_nominal_point,
)
from tailwave.engine.study import ActiveStudy, LoadedStudy, note_units, one_thread
from tailwave.errors import TailwaveError
from tailwave.measurement.assessment import Assessment
from tailwave.measurement.traces import training_traces
from tailwave.methods.rounds import IMPORTED, Coarse, Round, Solved, Step
from tailwave.solvers.files import checksum
from tailwave.storage.store import Store

_TRIAL = 10


def forewarn(study: ActiveStudy, note: Callable[[str], None]) -> None:
    """Gives `note` the analysis's warnings, unless solves have begun."""
    if not study.store.spent:
        for warning in study.campaign.analysis.forewarnings(study.campaign):
            note(f"Warning: {warning}")


def pending(study: ActiveStudy) -> dict[int, Point]:
    """The distinct points that are still to be solved, by key."""
    store = study.store
    keys = [key for key in store.own_keys() if key not in store.outcomes] + sorted(study.retry)
    if not keys:
        return {}
    if study.trial is not None or (store.is_coarse(keys[0]) and not has_worked(store)):
        # The first by key, not by arrival: crashes come back sooner than good solves.
        study.trial = set(keys[:_TRIAL])
    return dict(zip(keys, arguments_of(study.campaign, store.points()[keys]), strict=True))


def solvable(study: ActiveStudy) -> dict[int, Point]:
    """Those of the `pending` points that are not solved elsewhere."""
    return {
        k: point for k, point in pending(study).items() if not study.solver.of(point).handed_off
    }


def end_hand_off(store: Store) -> None:
    """Removes the table, unless the user has written in it."""
    table, store.handed_off = store.handed_off, {}
    if table and store.folder is not None:
        path = store.folder / Path(table["file"]).name
        with suppress(OSError):
            if checksum(path) == table["digest"]:
                path.unlink()


def record(study: ActiveStudy, key: int, outcome: Outcome) -> None:
    """Stores a solve. Stops the campaign if the first all fail, or `[output]` does not fit."""
    if coarse := study.store.is_coarse(key):
        outcome = as_real(outcome, study.units)
    study.store.record(key, outcome)
    study.retry.discard(key)
    if outcome.error is None:
        note_units(study, [outcome])
        if study.trial is not None:
            study.trial = None
            study.criterion.assess([study.store.outcomes[key]])
    elif study.trial:
        study.trial.discard(key)
        if not study.trial:
            raise all_failed(study.store, coarse)


def _rounds(study: LoadedStudy, every: Assessment, coarse: bool) -> list[Solved]:
    """Those of one fidelity, from the assessment of `every` point."""
    store, analysis = study.store, study.campaign.analysis
    assessment = every.only(store.points().coarse == coarse)
    if not coarse:
        study.problem = setup.meeting(study.problem, study.criterion, assessment)
    y, swept = assessment.stress, assessment.table() if analysis.by_frequency else None
    traces = training_traces(assessment, store.starts) if isinstance(analysis, TailAnalysis) else []
    rounds = []
    for index, drawn in enumerate(store.rounds):
        if drawn.coarse != coarse:
            continue
        keys = np.arange(store.starts[index], store.starts[index + 1])
        if drawn.kind == IMPORTED:
            known = ~np.isnan(y[keys])
            drawn, keys = replace(drawn, x=drawn.x[known]), keys[known]
        if withheld := int(ends_with_nominal(drawn)):
            drawn, keys = replace(drawn, x=drawn.x[:-1]), keys[:-1]
        table, frequency = (swept[1][keys], swept[0]) if swept else (None, None)
        own = tuple(trace.rows(keys) for trace in traces)
        rounds.append(Solved(drawn, y[keys], table, frequency, own, withheld))
    return rounds


def solved(study: LoadedStudy) -> list[Solved]:
    """The real model's rounds with their outputs. The nominal solve is left out, and so is an
    imported one that lacks the output.

    The study's problem is brought up to date: its coarse rounds, and the sweeps that a bench meets.
    """
    store, campaign = study.store, study.campaign
    if not store.rounds:
        return []
    every = study.assessment()
    if campaign.coarse is not None:
        coarse = Coarse(campaign.coarse.budget, _rounds(study, every, True))
        study.problem = replace(study.problem, coarse=coarse)
    return _rounds(study, every, False)


@contextmanager
def _explained(study: LoadedStudy) -> Iterator[None]:
    """A method that has too few solves cannot know that their sweeps were short."""
    try:
        yield
    except TailwaveError as error:
        raise type(error)(" ".join([str(error), *study.assessment().unjudged])) from None


def check(study: LoadedStudy) -> Step:
    """Asks the method for its verdict on the rounds so far, and for what comes next."""
    store, rounds = study.store, solved(study)
    with one_thread(), _explained(study):
        step = study.campaign.analysis.step(study.problem, rounds)
    if step.check is not None:
        current = step.check.current
        store.checks[str(len(store.rounds))] = {
            ESTIMAND: store.sources[ESTIMAND],
            "passed": bool(step.check.passed),
            "verdict": step.check.verdict,
            **plain({"estimate": current.estimate, "low": current.low, "high": current.high}),
        }
    return step


def _frozen(array: Array, kind: type | None = None) -> Array:
    """As the store will give it back, so that a resumed campaign sees the same."""
    return np.array(array, dtype=kind, order="C")


def draw(study: ActiveStudy, step: Step) -> Round:
    """Draws the round that `step` calls for, and stores it before any of it is solved."""
    assert step.draw is not None
    with one_thread(), _explained(study):
        drawn = step.draw()
    store = study.store
    if not store.spent:
        drawn = with_nominal_point(study.campaign, drawn)
    left = study.problem.budget - store.spent
    affordable = len(drawn.x) <= left or not drawn.charged
    if not (len(drawn.x) and affordable and np.isfinite(drawn.x).all()):
        raise TailwaveError(
            f"{study.campaign.analysis.method_name} drew an unusable round: {len(drawn.x)} points "
            f"with {left} solves left. This is a fault in tailwave; the stored solves are safe."
        )
    drawn = replace(
        drawn,
        x=_frozen(drawn.x, float),
        weight=None if drawn.weight is None else _frozen(drawn.weight, float),
        state={name: _frozen(array) for name, array in drawn.state.items()},
        design={name: _frozen(values, float) for name, values in drawn.design.items()},
    )
    end_hand_off(store)
    store.add_round(drawn)
    store.save()
    withdraw(store)
    return drawn
