"""`kind = "table"`: each round is written as a file of points, and solved elsewhere."""

import re
from typing import Literal

from pydantic import Field

from tailwave.campaign.model import Campaign
from tailwave.errors import suggest
from tailwave.solvers.settings import Settings, refuse, settings_of
from tailwave.solvers.solver import Solver

_PARAMETER = re.compile(r"\$?[^\W\d]\w*")


class TableSettings(Settings):
    """The solves come back through `tailwave import`."""

    layout: Literal["csv", "hfss", "cst", "comsol"] = "csv"
    """Of the file of points: a plain table, or what that program's parameter sweep loads."""
    names: dict[str, str] = Field(default_factory=dict)
    """The model's own name for an input, where it has another: { L = "$length" }."""

    free = frozenset({"layout", "names"})


def build(campaign: Campaign) -> Solver:
    """A solver that hands its points off."""
    settings = settings_of(campaign, TableSettings)
    for name, called in settings.names.items():
        if name not in campaign.inputs:
            cure = suggest(name, campaign.inputs)
            raise refuse(campaign, "solver.names", f"'{name}' is no input. {cure}")
        others = {settings.names.get(n, n) for n in campaign.inputs if n != name}
        if not _PARAMETER.fullmatch(called) or called in others:
            fault = f"'{called}' is not the name of a parameter of its own. Write it like $length."
            raise refuse(campaign, f"solver.names.{name}", fault)
    for name, entry in campaign.inputs.items() if settings.layout != "csv" else ():
        if entry.labels is not None or isinstance(entry.value, str) or entry.field:
            fault = f'a parameter sweep takes plain numbers, and {name} is none. Use "csv".'
            raise refuse(campaign, "solver.layout", fault)
    return Solver(settings, campaign.output, None)
