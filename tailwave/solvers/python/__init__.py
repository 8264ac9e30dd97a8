"""`kind = "python"`: the user's function, called with the inputs as keyword arguments."""

import inspect
from collections.abc import Callable
from typing import Any

from pydantic import Field, field_validator

from tailwave.campaign.model import Campaign
from tailwave.errors import suggest
from tailwave.solvers.files import File, gather
from tailwave.solvers.isolated import Isolated
from tailwave.solvers.outcome import SolveError
from tailwave.solvers.python.calls import Calls
from tailwave.solvers.python.fingerprint import fingerprint, name_of
from tailwave.solvers.python.sources import Carried, Script, script_of
from tailwave.solvers.settings import RunSettings, refuse, settings_of
from tailwave.solvers.solver import InFolder, InMemory, Solver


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


def build(campaign: Campaign) -> Solver:
    settings = settings_of(campaign, PythonSettings)
    source: Carried | Script
    files: tuple[File, ...]
    if callable(given := settings.function):
        source, files = Carried(given), gather(campaign, settings.files)
        marks = {"function": name_of(given), "function's code": fingerprint(given)}
        settings = settings.model_copy(update={"function": name_of(given)})
    else:
        source = script_of(campaign, given, settings.files)
        files, marks = source.files, {"function": f"{source.module}:{source.name}"}
    try:
        function = source.load()
    except SolveError as error:
        raise refuse(campaign, "solver.function", error) from None
    _check_arguments(campaign, function)
    fixed = frozenset(name for name, entry in campaign.inputs.items() if entry.fixed)
    calls = Calls(source, settings.vectorized, fixed)
    if settings.timeout is None:
        work = InMemory(calls, 1000 if settings.vectorized else 1)
        return Solver(settings, campaign.output, work, files, marks=marks)
    isolated = InFolder(Isolated(calls.one, settings.timeout))
    return Solver(settings, campaign.output, isolated, files, marks=marks)


def _check_arguments(campaign: Campaign, function: Callable[..., Any]) -> None:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # Compiled functions may have no signature.
        return
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    names = [p.name for p in named]
    if not any(p.kind == p.VAR_KEYWORD for p in parameters):
        for name in campaign.inputs:
            if name not in names:
                fault = f"the function takes no '{name}'. {suggest(name, names)}"
                raise refuse(campaign, f"inputs.{name}", fault)
    for p in named:
        if p.default is p.empty and p.name not in campaign.inputs:
            fault = f"the function needs '{p.name}'. Add it as an input, or give it a default."
            raise refuse(campaign, "inputs", fault)
