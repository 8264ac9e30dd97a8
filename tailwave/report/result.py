"""What `run`, `estimate` and `load` return."""

from collections.abc import Iterator
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailwave.loop.results import describe
from tailwave.report.evidence import Evidence
from tailwave.report.summary import summary
from tailwave.storage.atomic import write_atomically
from tailwave.storage.lock import is_driven
from tailwave.storage.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """A campaign's answer. `result["quantile"]` is that section of results.json."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._data = describe(store, store.folder is not None and is_driven(store.folder))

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
        return summary(self._data, self._store.folder)


def evidence_of(result: Result) -> Evidence:
    return Evidence(result._data, result._store)
