"""`kind = "model"`: one of the analytical reference models."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import field_validator, model_validator

from tailwave.core.outcome import Outcome
from tailwave.core.points import Point
from tailwave.core.units import convert
from tailwave.errors import suggest
from tailwave.solvers.models import (
    board,
    crosstalk,
    fallout,
    line,
    microstrip,
    network,
    rlc,
    uneven_wire,
    wire,
)
from tailwave.solvers.settings import Settings, check_number, refuse, settings_of
from tailwave.solvers.solver import InMemory, Solver

if TYPE_CHECKING:
    from tailwave.campaign.model import Campaign

_MODELS = {
    module.__name__.rpartition(".")[2].replace("_", "-"): module
    for module in (rlc, microstrip, crosstalk, wire, uneven_wire, line, network, fallout, board)
}
_BATCH = 10_000  # points a call, unless a model's arrays are large


class ModelSettings(Settings):
    name: str
    """rlc, microstrip, crosstalk, wire, uneven-wire, line, network, fallout or board. The key may
    also be written `model`."""

    @model_validator(mode="wrap")
    @classmethod
    def _either_key(cls, data: Any, handler: Any) -> Any:
        if isinstance(data, Mapping) and "name" not in data:
            data = {"name" if key == "model" else key: value for key, value in data.items()}
        return handler(data)

    @field_validator("name")
    @classmethod
    def _known(cls, name: str) -> str:
        if (name := name.replace("_", "-")) not in _MODELS:
            raise ValueError(f"unknown model '{name}'. {suggest(name, _MODELS)}")
        return name


@dataclass(frozen=True)
class _Formula:
    name: str
    declared: Mapping[str, str | None]

    def __call__(self, points: Sequence[Point]) -> list[Outcome]:
        start = time.perf_counter()
        module = _MODELS[self.name]
        columns = {}
        for name, unit in self.declared.items():
            column = np.array([point[name] for point in points], dtype=float)
            if name in getattr(module, "FIELDS", ()):
                column = column.reshape(len(points), -1)
            columns[name] = convert(column, unit, module.UNITS[name]) if unit else column
        with np.errstate(all="ignore"):
            values = getattr(module, self.name.replace("-", "_"))(**columns).tolist()
        (label, unit), seconds = module.OUTPUT, (time.perf_counter() - start) / len(points)
        units = {label: unit}
        return [Outcome({label: value}, units, seconds=seconds) for value in values]


def build(campaign: "Campaign") -> Solver:
    settings = settings_of(campaign, ModelSettings)
    module = _MODELS[settings.name]
    for name in campaign.inputs:
        if name not in module.UNITS:
            cure = suggest(name, module.UNITS)
            raise refuse(campaign, f"inputs.{name}", f"{settings.name} takes no '{name}'. {cure}")
        check_number(campaign, name, module.UNITS[name], name in getattr(module, "FIELDS", ()))
    model = _Formula(settings.name, {name: entry.unit for name, entry in campaign.inputs.items()})
    work = InMemory(model, getattr(module, "BATCH", _BATCH))
    return Solver(settings, campaign.output, work, units=dict([module.OUTPUT]))
