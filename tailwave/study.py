"""`tailwave.Study`: a campaign whose solves the caller makes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from tailwave.api import drive
from tailwave.campaign.model import load_campaign
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, SolveError
from tailwave.engine import stages
from tailwave.engine import study as engine
from tailwave.engine.coarse import as_real
from tailwave.errors import InputError
from tailwave.measurement.criteria import criterion_of
from tailwave.measurement.finite import not_finite
from tailwave.report.page.files import refresh_report
from tailwave.report.result import Result
from tailwave.solvers.python.returns import outputs_of
from tailwave.solvers.settings import refuse


class Study:
    """Asks for points and is told their results, until it has the numbers of `estimate`.

    `campaign` is as for `estimate`, with `kind = "table"` as its solver, or none. With `out`, each
    round and each result is stored in that folder, where a new `Study` takes it up.

    >>> study = Study(campaign, out="runs/a")
    >>> while (points := study.ask()) is not None:
    ...     study.tell(my_solver(**points))
    >>> study.result
    """

    def __init__(self, campaign: engine.Given, out: str | PathLike[str] | None = None) -> None:
        given = load_campaign(campaign)
        if (kind := given.solver.get("kind", "table")) != "table":
            fault = f'a Study makes no solves, so it takes "table" or no [solver], not "{kind}".'
            raise refuse(given, "solver.kind", fault)
        self._campaign = given.model_copy(update={"solver": {**given.solver, "kind": "table"}})
        self._out = out
        self._in_memory = engine.new_study(self._campaign) if out is None else None
        self._asked: list[int] = []
        with self._opened():  # Refuses a folder that holds another campaign.
            pass

    def ask(self) -> dict[str, Array] | None:
        """The n points to solve next, as an array (n,) for each input; None once it has ended.

        That of a random field is (n, points). Until `tell`, it gives the same points again.
        """
        with self._opened() as study:
            self._advance(study)
            jobs = {} if study.up_to_date else stages.pending(study)
        self._asked, points = list(jobs), list(jobs.values())
        return {name: np.array([p[name] for p in points]) for name in points[0]} if jobs else None

    def tell(self, values: Any) -> None:
        """Takes the results of the points that `ask` gave, in their order.

        `values` is what a vectorized function returns: (n,) numbers, a pair (frequencies (m,),
        values (n, m)), or a dict of those. NaN marks a failed solve. After an InputError nothing
        is stored, and the same points still wait.
        """
        if not self._asked:
            raise InputError("tell: no points are waiting for results. Call ask() first.")
        with self._opened() as study:
            outcomes = self._outcomes(study, values)
            if all(o.error is not None for o in (*outcomes, *study.store.outcomes.values())):
                raise InputError(
                    f"tell: all {len(outcomes)} solves failed ({outcomes[0].error}), so there is "
                    "nothing to go on. Repair the solver, and tell the same points again."
                )
            if study.store.is_coarse(self._asked[0]):
                outcomes = [as_real(outcome, study.units) for outcome in outcomes]
            self._check_fit(study, outcomes)
            engine.note_units(study, [o for o in outcomes if o.error is None])
            for key, outcome in zip(self._asked, outcomes, strict=True):
                study.store.record(key, outcome)
                study.retry.discard(key)
            stages.end_hand_off(study.store)
        self._asked = []

    @property
    def result(self) -> Result:
        """The answer once `ask` gives None, and the progress until then."""
        with self._opened() as study:
            return self._advance(study)

    @contextmanager
    def _opened(self) -> Iterator[engine.ActiveStudy]:
        """The folder is held only within a call, so a forgotten Study locks nobody out."""
        if self._in_memory is not None:
            yield self._in_memory
        else:
            assert self._out is not None
            with engine.open_study(self._campaign, self._out) as study:
                yield study

    @staticmethod
    def _advance(study: engine.ActiveStudy) -> Result:
        unfinished, result = not study.up_to_date, drive(study)
        if unfinished and study.up_to_date and study.store.folder is not None:
            refresh_report(study.store.folder, result, lambda _: None)
        return result

    def _outcomes(self, study: engine.ActiveStudy, values: Any) -> list[Outcome]:
        try:
            outcomes = [Outcome(each) for each in outputs_of(values, len(self._asked))]
        except SolveError as error:
            fault = str(error).replace("the function returned", "was given")
            raise InputError(f"tell: {fault.replace('should return', 'takes')}.") from None
        asked = self._campaign.output, study.criterion.judged
        return [replace(o, error=not_finite(o, *asked)) for o in outcomes]

    @staticmethod
    def _check_fit(study: engine.ActiveStudy, outcomes: list[Outcome]) -> None:
        names = list(outcomes[0].outputs)
        if study.units and not study.units.keys() & set(names):
            raise InputError(
                f"tell: the outputs were {', '.join(study.units)}, and are now {', '.join(names)}. "
                "Keep their names."
            )
        criterion_of(study.campaign, dict.fromkeys(names, "") | dict(study.units)).assess(outcomes)
