"""Kinds of solver that other packages add, through the entry point group `tailwave.solvers`.

An entry point names a function like that of `kind = "python"`. The keys of `[solver]` that tailwave
does not know are its further keyword arguments. It may have the attributes `units`, a dict by
output, and `vectorized`.
"""

import json
from dataclasses import replace
from functools import partial
from importlib.metadata import EntryPoint, entry_points

from tailwave.campaign.model import Campaign
from tailwave.campaign.origin import source_of
from tailwave.campaign.schema import validate
from tailwave.solvers.files import gather
from tailwave.solvers.python import check_arguments, solver_of
from tailwave.solvers.python.sources import Carried
from tailwave.solvers.settings import RunSettings, refuse
from tailwave.solvers.solver import Solver

GROUP = "tailwave.solvers"


def installed() -> dict[str, EntryPoint]:
    """By the kind that each adds."""
    return {entry.name: entry for entry in entry_points(group=GROUP)}


def build(campaign: Campaign, entry: EntryPoint) -> Solver:
    """The solver that `entry` names. Its package's version is part of the campaign's identity."""
    package = f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.module
    try:
        function = entry.load()
    except Exception as error:  # Another package's import may raise anything.
        fault = f"'{entry.name}' of {package} could not be loaded ({error}). Reinstall it."
        raise refuse(campaign, "solver.kind", fault) from None
    if not callable(function):
        raise refuse(campaign, "solver.kind", f"'{entry.name}' of {package} is not a function.")
    shared = {k: v for k, v in campaign.solver.items() if k in RunSettings.model_fields}
    keys = {k: v for k, v in campaign.solver.items() if k not in shared}
    settings = validate(RunSettings, shared, source_of(campaign), "solver")
    check_arguments(campaign, function, keys)
    solver = solver_of(
        campaign,
        settings,
        Carried(partial(function, **keys)),
        getattr(function, "vectorized", False),
        getattr(function, "units", {}),
    )
    hash_keys = {key: json.dumps(value, sort_keys=True, default=str) for key, value in keys.items()}
    files = gather(campaign, settings.files)
    return replace(solver, files=files, hash_keys={**hash_keys, "installed.package": package})
