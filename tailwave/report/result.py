"""What `run`, `estimate` and `load` return."""

from copy import deepcopy
from typing import Any

from tailwave.loop.results import describe
from tailwave.report.summary import summary
from tailwave.storage.lock import is_driven
from tailwave.storage.store import Store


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

    def __getitem__(self, key: str) -> Any:
        return deepcopy(self._data[key])

    def __contains__(self, key: str) -> bool:
        return key in self._data

    def __repr__(self) -> str:
        return summary(self._data, self._store.folder)
