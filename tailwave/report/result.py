"""What `run`, `estimate` and `load` return."""

import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import FrozenInstanceError
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from tailwave.core.arrays import Array
from tailwave.core.records.bench import BenchFit, BenchMargin
from tailwave.core.records.campaign import CampaignResult, Quantity, SolveCounts
from tailwave.core.records.estimates import Failure, Quantile
from tailwave.core.records.tail import Driver, Exceedance
from tailwave.core.records.variance import Moments, SobolIndices
from tailwave.engine.document import describe
from tailwave.engine.stages import solved
from tailwave.engine.study import LoadedStudy, load_study, one_thread
from tailwave.errors import suggest
from tailwave.exchange.arrays import points_from, stored_sweeps
from tailwave.exchange.export import solves_table
from tailwave.report.evidence import Evidence
from tailwave.report.summary import summary
from tailwave.results.sections import typed
from tailwave.storage.atomic import write_atomically
from tailwave.storage.lock import is_driven
from tailwave.storage.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from tailwave.methods.adaptive.training import Predictor


class Result:
    """A campaign's answer.

    Each key of results.json is an attribute that holds a frozen record, as in
    `result.quantile.high`. There an open bound is infinite, and an unknown number is NaN.
    `result["quantile"]` is the same section as the JSON has it, with None for those.
    """

    quantile: Quantile
    quantiles: tuple[Quantile, ...]
    failure: Failure
    exceedance: Exceedance
    drivers: tuple[Driver, ...]
    sensitivity: SobolIndices
    moments: Moments
    susceptibility: BenchFit
    margin: BenchMargin
    output: Quantity
    solves: SolveCounts

    def __init__(self, store: Store) -> None:
        self._store = store
        self._data = describe(store, store.folder is not None and is_driven(store.folder))

    @cached_property
    def _record(self) -> CampaignResult:
        return typed(self._data)

    @cached_property
    def _study(self) -> LoadedStudy:
        return load_study(self._store)

    @cached_property
    def _predictor(self) -> "Predictor":
        from tailwave.methods.adaptive.training import Predictor

        with one_thread():
            rounds = solved(self._study)
            return Predictor(self._study.problem, rounds)

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        if key not in self._data:
            raise AttributeError(
                f"this {self.status} {self._data['kind']} campaign has no '{key}'. "
                + suggest(key, self._data)
            )
        return self._record[key]

    def __setattr__(self, key: str, value: Any) -> None:
        if key in vars(self).get("_data", ()):
            raise FrozenInstanceError(f"cannot assign to '{key}'")
        super().__setattr__(key, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._data})

    @property
    def status(self) -> str:
        """finished, budget-spent, waiting or stopped; running while a driver is at work."""
        return str(self._data["status"])

    @property
    def warnings(self) -> list[str]:
        return list(self._data["warnings"])

    def to_dict(self) -> dict[str, Any]:
        """The contents of results.json."""
        return deepcopy(self._data)

    def to_pandas(self) -> "DataFrame":
        """A row for each solve, as `tailwave export` writes them.

        Most methods steer their solves to the tail, so the rows are no production sample.
        """
        from pandas import DataFrame

        titles, rows = solves_table(self._study)
        cells = [[math.nan if cell is None else cell for cell in row] for row in rows]
        return DataFrame(cells, columns=titles)

    def sweeps(self, name: str | None = None) -> tuple[Array, Array]:
        """The frequencies (m,) in Hz, and the values (n, m) of the output `name`, as solved.

        The rows are those of `to_pandas`, and NaN where a solve gave none. The values are in the
        solver's unit, and complex where its are. If solves have frequencies of their own, those
        have a row for each solve too, and short rows end in NaN.
        """
        return stored_sweeps(self._study, name)

    @overload
    def predict(self, points: Any, return_std: Literal[False] = False) -> Array: ...

    @overload
    def predict(self, points: Any, return_std: Literal[True]) -> tuple[Array, Array]: ...

    def predict(self, points: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The stress (n,) from a surrogate of the campaign's solves, and its standard error.

        `points` has a value, or n values, for each uncertain input: a dict or a data frame.
        """
        x = points_from(self._study.campaign, points)
        mean, std = self._predictor.predict(x)
        return (mean, std) if return_std else mean

    def figures(self) -> "dict[str, Figure]":
        """The report's figures by name, as new Matplotlib figures."""
        from tailwave.report.page.html import figures

        return figures(evidence_of(self))

    def write_report(self, path: str | PathLike[str]) -> None:
        """Writes the page that a run leaves as report.html."""
        from tailwave.report.page.html import page

        write_atomically(Path(path), page(evidence_of(self)).html.encode(errors="replace"))

    def _repr_html_(self) -> str:
        from tailwave.report.page.html import notebook_html

        return notebook_html(evidence_of(self))

    def __getitem__(self, key: str) -> Any:
        return deepcopy(self._data[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __contains__(self, key: str) -> bool:
        return key in self._data

    def __repr__(self) -> str:
        return summary(self._record, self._store.folder)


def record_of(result: Result) -> CampaignResult:
    return result._record


def evidence_of(result: Result) -> Evidence:
    return Evidence(result._record, result._store)
