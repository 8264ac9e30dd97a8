"""The campaign as the store keeps it, so that a folder stands alone."""

from collections.abc import Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from tailwave.campaign.model import Campaign
from tailwave.campaign.schema import validate
from tailwave.campaign.subject import adopt_tables
from tailwave.solvers.solver import Solver
from tailwave.storage.store import Store


def without_solvers(campaign: Campaign, **options: Any) -> dict[str, Any]:
    """As JSON holds it. A solver's keys may hold a function, which it does not."""
    solvers: Any = {"solver": True, "coarse": {"solver"}}
    return campaign.model_dump(mode="json", exclude=solvers, **options)


def _settings(given: Mapping[str, Any], solver: Solver) -> Any:
    settings = {
        key: solver.identity.get(key, "callable") if callable(value) else value
        for key, value in given.items()
    }
    return to_jsonable_python(settings, fallback=str)


def document_of(campaign: Campaign, solver: Solver) -> dict[str, Any]:
    """The campaign as JSON holds it. A callable is given by its name."""
    document = without_solvers(campaign, exclude_unset=True)
    # A later version may have another default.
    document["analysis"]["method"] = campaign.analysis.method_name
    if campaign.coarse is not None and solver.coarse is not None:
        document["coarse"]["solver"] = _settings(campaign.coarse.solver, solver.coarse)
    return {**document, "solver": _settings(campaign.solver, solver)}


def restore(store: Store) -> Campaign:
    """The stored campaign, with its tables."""
    campaign = validate(Campaign, store.campaign, str(store.folder or ""))
    adopt_tables(campaign, store.sources)
    return campaign
