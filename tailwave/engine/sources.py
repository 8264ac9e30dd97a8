"""The campaign and its tables as the store keeps them, so that a folder stands alone."""

import tempfile
from base64 import b64decode, b64encode
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from tailwave.campaign.model import (
    Campaign,
    adopt_fitted,
    adopt_limit_tables,
    fitted_record,
    limit_tables,
)
from tailwave.campaign.origin import folder_of
from tailwave.campaign.schema import validate
from tailwave.engine.setup import digest
from tailwave.solvers.solver import Solver
from tailwave.storage.store import Store


def _settings(given: Mapping[str, Any], solver: Solver) -> Any:
    settings = {
        key: solver.identity.get(key, "callable") if callable(value) else value
        for key, value in given.items()
    }
    return to_jsonable_python(settings, fallback=str)


def document_of(campaign: Campaign, solver: Solver) -> dict[str, Any]:
    """The campaign as JSON holds it. A callable is given by its name."""
    solvers: Any = {"solver": True, "coarse": {"solver"}}
    document = campaign.model_dump(mode="json", exclude=solvers, exclude_unset=True)
    # A later version may have another default.
    document["analysis"]["method"] = campaign.analysis.method_name
    if campaign.coarse is not None and solver.coarse is not None:
        document["coarse"]["solver"] = _settings(campaign.coarse.solver, solver.coarse)
    return {**document, "solver": _settings(campaign.solver, solver)}


def sources_of(campaign: Campaign, units: Mapping[str, str]) -> dict[str, Any]:
    sources: dict[str, Any] = {"units": dict(units), "question": digest(campaign)}
    if record := fitted_record(campaign):
        sources["learned"] = record
    if tables := limit_tables(campaign):
        sources["limits"] = tables
    if campaign.susceptibility is not None and campaign.susceptibility.data is not None:
        content = (folder_of(campaign) / campaign.susceptibility.data).read_bytes()
        sources["thresholds"] = b64encode(content).decode()
    return sources


def restore(store: Store) -> Campaign:
    """The stored campaign, with its tables."""
    campaign = validate(Campaign, deepcopy(store.campaign), str(store.folder or ""))
    adopt_fitted(campaign, store.sources.get("learned"))
    adopt_limit_tables(campaign, store.sources.get("limits", {}))
    if (section := campaign.susceptibility) and "thresholds" in store.sources:
        from tailwave.measurement.bench import adopt_thresholds

        with tempfile.TemporaryDirectory() as scratch:
            copy = Path(scratch, "thresholds" + Path(str(section.data)).suffix)
            copy.write_bytes(b64decode(store.sources["thresholds"]))
            adopt_thresholds(section, copy)
    return campaign
