"""`kind = "python"`: the user's function, called with the inputs as keyword arguments."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import Field, field_validator

from tailwave.core.outcome import SolveError
from tailwave.errors import suggest
from tailwave.solvers.files import File, gather
from tailwave.solvers.isolated import Isolated
from tailwave.solvers.python.calls import Calls
from tailwave.solvers.python.fingerprint import fingerprint, name_of
from tailwave.solvers.python.sources import Carried, Script, script_of
from tailwave.solvers.settings import RunSettings, refuse, settings_of
from tailwave.solvers.solver import InFolder, InMemory, Solver

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign

_VECTOR_LENGTH = 1000
"""Points in one call: enough to hide its cost, and few enough to lose little in a kill."""


class PythonSettings(RunSettings):
    function: Any
    """"model.py:name", "package.module:name", or in Python the function itself."""
    vectorized: bool = False
    """The function takes an array for each uncertain input, and returns an array."""
    retries: int = Field(0, ge=0, le=100)
    """Further attempts at a solve that fails."""

    free = RunSettings.free | {"function", "vectorized"}

    @field_validator("function")
    @classmethod
    def _findable(cls, given: Any) -> Any:
        if not (callable(given) or (isinstance(given, str) and all(given.rpartition(":")))):
            raise ValueError(f'should be a file and a name, like "model.py:field", not {given!r}.')
        return given


def build(campaign: "Campaign") -> Solver:
    settings = settings_of(campaign, PythonSettings)
    source: Carried | Script
    files: tuple[File, ...]
    if callable(given := settings.function):
        source, files = Carried(given), gather(campaign, settings.files)
        hash_keys = {"function": name_of(given), "function's code": fingerprint(given)}
        settings = settings.model_copy(update={"function": name_of(given)})
    else:
        source = script_of(campaign, given, settings.files)
        files, hash_keys = source.files, {"function": f"{source.module}:{source.name}"}
    try:
        function = source.load()
    except SolveError as error:
        raise refuse(campaign, "solver.function", error) from None
    check_arguments(campaign, function)
    solver = solver_of(campaign, settings, source, settings.vectorized, {})
    return replace(solver, files=files, hash_keys=hash_keys)


def solver_of(
    campaign: "Campaign",
    settings: RunSettings,
    source: Carried | Script,
    vectorized: bool,
    units: Mapping[str, str],
) -> Solver:
    """Calls the function in the worker's own process, or with a timeout in one of its own."""
    fixed = frozenset(name for name, entry in campaign.inputs.items() if entry.fixed)
    calls = Calls(source, vectorized, fixed, dict(units))
    work: InMemory | InFolder = InMemory(calls, _VECTOR_LENGTH if vectorized else 1)
    if settings.timeout is not None:
        work = InFolder(Isolated(calls.one, settings.timeout))
    return Solver(settings, campaign.output, work, units=calls.units)


def check_arguments(
    campaign: "Campaign", function: Callable[..., Any], keys: Collection[str] = ()
) -> None:
    """Refuses a function that cannot be called with the inputs and these `keys` of `[solver]`."""
    given = {name: f"inputs.{name}" for name in campaign.inputs}
    for key in keys:
        if key in given:
            raise refuse(campaign, f"solver.{key}", "is an input too. Keep one of them.")
        given[key] = f"solver.{key}"
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # Compiled functions may have no signature.
        return
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    names = [p.name for p in named]
    if not any(p.kind == p.VAR_KEYWORD for p in parameters):
        for name, key in given.items():
            if name not in names:
                fault = f"the function takes no '{name}'. {suggest(name, names)}"
                raise refuse(campaign, key, fault)
    for p in named:
        if p.default is p.empty and p.name not in given:
            fault = f"the function needs '{p.name}'. Add it as an input, or give it a default."
            raise refuse(campaign, "inputs", fault)
