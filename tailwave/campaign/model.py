"""A whole campaign, from a file or a dict."""

import tomllib
from collections.abc import Mapping
from datetime import date as Date
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import SerializeAsAny, field_validator, model_validator

from tailwave.campaign.analyses import ANALYSES, Analysis, analysis_of
from tailwave.campaign.coarse import CoarseSection
from tailwave.campaign.effects import Effect, declared
from tailwave.campaign.execution import Execution
from tailwave.campaign.output import Output
from tailwave.campaign.schema import Schema, validate
from tailwave.campaign.subject import Subject
from tailwave.campaign.susceptibility import SusceptibilitySection
from tailwave.errors import InputError
from tailwave.readers.text import read_text


class TitleBlock(Schema):
    """What the head of the report says."""

    title: str | None = None
    """The campaign's name by default."""
    product: str | int | None = None
    author: str | None = None
    reference: str | int | None = None
    """Your number for the report or the job."""
    date: str | Date | None = None
    """By default, the day on which the page is written."""


class Campaign(Subject):
    """The uncertain inputs, the solver and the analysis."""

    analysis: Annotated[SerializeAsAny[Analysis], Effect.ESTIMAND]
    execution: Annotated[Execution, Effect.NONE] = Execution()
    report: Annotated[TitleBlock, Effect.NONE] = TitleBlock()

    @field_validator("analysis", mode="before")
    @classmethod
    def _of_its_kind(cls, analysis: Any) -> Any:
        return analysis_of(analysis)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.design is not None and not self.analysis.varies_design:
            raise ValueError('design: belongs to kind = "design". Set that, or remove [design].')
        self.analysis.check(self)
        if self.coarse is not None:
            if not self.analysis.takes_coarse:
                raise ValueError(
                    'coarse: serves kind = "quantile" or "failure", with the default method. Use '
                    "those, or remove [coarse]."
                )
            self.coarse.check(self.inputs)
        # Tables are read later: the campaign's folder is not known yet.
        if all(entry.data is None for entry in self.inputs.values()):
            _ = self._space
        return self


def effect_of(key: str) -> Effect:
    """Of a dotted key, such as "output.band". A table that declares none is taken at its worst."""
    table, _, rest = key.partition(".")
    within: Mapping[str, list[type[Schema]]] = {
        "analysis": [*ANALYSES.values()],
        "coarse": [CoarseSection],
        "output": [Output],
        "susceptibility": [SusceptibilitySection],
    }
    own = declared(within.get(table, ()), rest.partition(".")[0])
    return own or declared([Campaign], table) or Effect.CRITERION


def coarse_campaign(real: Campaign) -> Campaign:
    """With the coarse model in the place of the real one."""
    coarse = real.coarse
    assert coarse is not None
    inputs = {
        name: entry.model_copy(update={"value": coarse.inputs.get(name, entry.value)})
        for name, entry in real.inputs.items()
    }
    alike = coarse.solver.get("kind") in (None, real.solver.get("kind"))
    solver = {**real.solver, **coarse.solver} if alike else coarse.solver
    return real.model_copy(update={"inputs": inputs, "solver": solver, "coarse": None})


def load_campaign(given: Campaign | Mapping[str, Any] | str | PathLike[str]) -> Campaign:
    if isinstance(given, Campaign):
        return given
    if isinstance(given, Mapping):
        return validate(Campaign, given, "")
    path = Path(given)
    try:
        data = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        hint = " In a path, write / or put it in single quotes." if "\\" in str(error) else ""
        raise InputError(f"{path}: this is not valid TOML: {error}.{hint}") from None
    campaign = validate(Campaign, {"name": path.stem, **data}, str(path))
    campaign._file, campaign._folder = path, path.resolve().parent
    return campaign
