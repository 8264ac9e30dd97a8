"""A campaign at work: its store, its solver and its criterion."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from tailwave.campaign.model import Campaign, load_campaign
from tailwave.campaign.subject import adopt_tables, space_of, tables_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import UNSOLVED, Outcome
from tailwave.engine import setup
from tailwave.engine.coarse import has_worked
from tailwave.engine.document import ESTIMAND, publish, withdraw
from tailwave.engine.identity import check_resume, data_of, estimand_of, identity_of
from tailwave.engine.nominal import nominal_keys
from tailwave.engine.scans import complete_scans, recall_scans
from tailwave.engine.sources import document_of, restore
from tailwave.errors import TailwaveError
from tailwave.measurement.assessment import Assessment
from tailwave.measurement.coverage import covered
from tailwave.measurement.criteria import Criterion, criterion_of
from tailwave.measurement.transform import Units
from tailwave.methods.rounds import Problem
from tailwave.solvers.registry import build
from tailwave.solvers.solver import Solver
from tailwave.storage.store import STORE, Store, open_store, read_store

Given = Campaign | Mapping[str, Any] | str | PathLike[str]


@dataclass(eq=False, repr=False)
class LoadedStudy:
    """What can be worked out from a store with no new solve."""

    campaign: Campaign
    store: Store
    criterion: Criterion
    problem: Problem

    @property
    def units(self) -> Units:
        return self.criterion.units

    def assessment(self) -> Assessment:
        """Of every point, by key. One that is not solved yet has no stress."""
        store = self.store
        found = self.criterion.assess([store.outcomes.get(key, UNSOLVED) for key in store.origins])
        kinds = [(not drawn.coarse, drawn.charged) for drawn in store.rounds]
        real, drawn = np.repeat(np.array(kinds, bool).reshape(-1, 2), np.diff(store.starts), 0).T
        return covered(found, real, drawn)

    def real_keys(self) -> Array:
        """Of the points of the real model, less the nominal one."""
        real = np.flatnonzero(~self.store.points().coarse)
        return np.setdiff1d(real, nominal_keys(self.store))


@dataclass(eq=False, repr=False)
class ActiveStudy(LoadedStudy):
    solver: Solver
    retry: set[int] = field(default_factory=set)
    """The failed solves that are still to be tried again."""
    trial: set[int] | None = None
    """The first solves that have yet to fail; None once the solver has shown that it works."""

    @property
    def by_table(self) -> bool:
        """Whether every solve is made elsewhere."""
        return all(each.handed_off for each in (self.solver, self.solver.coarse) if each)

    @property
    def up_to_date(self) -> bool:
        return self.store.result is not None and not self.retry


def one_thread() -> Any:
    """Sums in another order round differently, and a design can then take another course."""
    return threadpool_limits(1)


def load_study(store: Store) -> LoadedStudy:
    """The stored campaign, which needs neither its solver nor its files."""
    criterion = criterion_of(restore(store), store.sources["units"])
    criterion.stored = True
    recall_scans(store, criterion)
    with one_thread():
        return LoadedStudy(criterion.campaign, store, criterion, setup.problem_of(criterion))


def _attach(study: ActiveStudy, store: Store, changes: list[str]) -> None:
    """Makes `store` that of the study, and drops a result that no longer answers it."""
    campaign, before = study.campaign, replace(store)
    store.campaign = document_of(campaign, study.solver)
    store.sources = {"units": dict(study.units), **tables_of(campaign)}
    estimand = estimand_of(store)
    # An earlier release has another digest of the same estimand, and its checks carry that.
    same = before.sources and estimand == estimand_of(before)
    store.sources[ESTIMAND] = before.sources[ESTIMAND] if same else estimand
    alike = {**before.campaign, "execution": None} == {**store.campaign, "execution": None}
    if changes or data_of(before.sources) != data_of(store.sources) or not alike:
        store.result = None
    store.changes += changes
    store.identity = identity_of(campaign, study.solver)
    store.heading = setup.heading(study.criterion)
    study.store = store


def note_units(study: LoadedStudy, outcomes: Iterable[Outcome]) -> None:
    """Some solvers name their outputs and units only with their first result."""
    units: dict[str, str] = {}
    for outcome in outcomes:
        for name in outcome.outputs:
            units[name] = units.get(name) or outcome.units.get(name, "")
    if not units.keys() <= study.units.keys():
        study.criterion = criterion_of(study.campaign, {**units, **study.units})
        with one_thread():
            study.problem = setup.problem_of(study.criterion)
        study.store.sources["units"] = study.units
        study.store.heading = setup.heading(study.criterion)


def new_study(given: Given) -> ActiveStudy:
    """A study in memory. Whatever can be found wrong before a solve is refused here."""
    campaign = load_campaign(given)
    solver = build(campaign)
    criterion = criterion_of(campaign, dict(solver.units))
    with one_thread():
        problem = setup.problem_of(criterion)
        # A method refuses in its first step what it cannot answer.
        campaign.analysis.step(problem, [])
    study = ActiveStudy(campaign, Store(), criterion, problem, solver, trial=set())
    _attach(study, study.store, [])
    return study


def _resume(study: ActiveStudy, store: Store, changes: list[str], retry_failed: bool) -> None:
    if store.rounds and not changes and "learned" in store.sources:
        # Another machine could fit the tables a little differently.
        adopt_tables(study.campaign, {"learned": store.sources["learned"]})
        study.problem = replace(study.problem, space=space_of(study.campaign))
    good = [outcome for outcome in store.outcomes.values() if outcome.error is None]
    # An output keeps the unit that it first came in, whichever solve that was.
    stated = {(name, unit) for outcome in good for name, unit in outcome.units.items()}
    first = [pair for pair in store.sources.get("units", {}).items() if pair in stated]
    note_units(study, [*(Outcome({name: 0.0}, {name: unit}) for name, unit in first), *good])
    with one_thread():
        complete_scans(store, study.criterion)
    study.criterion.assess(good)
    _attach(study, store, changes)
    tried = [key for key in store.own_keys() if key in store.outcomes]
    failed = {key for key in tried if store.outcomes[key].error is not None}
    if len(failed) < len(tried):
        study.trial = None
    if retry_failed or study.trial is not None:
        study.retry = failed
    elif not has_worked(store):
        study.retry = set(filter(store.is_coarse, failed))


@contextmanager
def open_study(
    given: Given, out: str | PathLike[str], accept_change: bool = False, retry_failed: bool = False
) -> Iterator[ActiveStudy]:
    """The study in folder `out`, new or resumed, with this process as its only driver."""
    study, folder = new_study(given), Path(out)
    claim = study.store.identity, study.problem.budget, accept_change
    if (folder / STORE).exists():
        # Before the lock too, since a refusal must leave the folder as it is.
        check_resume(read_store(folder), *claim)
    with open_store(folder) as store:
        _resume(study, store, check_resume(store, *claim), retry_failed)
        if store.result is None:
            withdraw(store)
        if store.rounds:
            store.save()
        try:
            yield study
        except BaseException:
            with suppress(TailwaveError):
                publish(store.settle())
            raise
        if store.rounds:
            store.save()
            publish(store)
