"""A whole campaign, from a file or a dict."""

import math
import tomllib
from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeInt,
    PrivateAttr,
    SerializeAsAny,
    field_validator,
    model_validator,
)

from tailwave.campaign.analyses import Analysis, analysis_of
from tailwave.campaign.coarse import CoarseSection
from tailwave.campaign.dependence import Dependence
from tailwave.campaign.design import DesignVariable, design_labels, dotted
from tailwave.campaign.execution import Execution
from tailwave.campaign.inputs import Input
from tailwave.campaign.limits.section import Limits, Tables, read_tables
from tailwave.campaign.measured import fit_inputs
from tailwave.campaign.output import Output
from tailwave.campaign.schema import Schema, validate
from tailwave.campaign.susceptibility import SusceptibilitySection
from tailwave.campaign.title import TitleBlock
from tailwave.core.arrays import Array
from tailwave.core.points import CoarsePoint, Point, Points
from tailwave.errors import InputError
from tailwave.methods.distributions.copulas import Groups
from tailwave.methods.distributions.fitted.inputs import FittedInputs
from tailwave.methods.distributions.marginals import STANDARD_NORMAL, Marginal
from tailwave.methods.distributions.space import Space, mode_names
from tailwave.readers.text import read_text

_AMPLITUDE = Input(distribution="normal", mean=0, std=1)


class Campaign(Schema):
    """The uncertain inputs, the solver and the question."""

    name: str = Field("campaign", min_length=1)
    seed: NonNegativeInt = 0
    inputs: dict[str, Input]
    dependence: Dependence = Dependence()
    solver: dict[str, Any] = Field(default_factory=dict)
    """`kind`, and the keys of that kind of solver. A `Study` needs none."""
    coarse: CoarseSection | None = None
    output: Output = Output()
    limit: Limits | None = None
    """The lines that the sweeps must stay within: one table, or several."""
    analysis: SerializeAsAny[Analysis]
    design: dict[str, DesignVariable] | None = None
    """By INPUT.KEY: what a design search may vary."""
    susceptibility: SusceptibilitySection | None = None
    execution: Execution = Execution()
    report: TitleBlock = TitleBlock()

    _file: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @field_validator("inputs", mode="before")
    @classmethod
    def _tables(cls, inputs: Any) -> Any:
        for name, entry in inputs.items() if isinstance(inputs, Mapping) else ():
            if isinstance(entry, int | float | str):
                raise ValueError(f"to fix {name}, write {name} = {{ value = {entry!r} }}.")
        return inputs

    @field_validator("analysis", mode="before")
    @classmethod
    def _of_its_kind(cls, analysis: Any) -> Any:
        return analysis_of(analysis)

    @field_validator("design", mode="before")
    @classmethod
    def _by_dotted_name(cls, design: Any) -> Any:
        return dotted(design)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self._uncertain:
            raise ValueError("inputs: none of them varies. Give at least one a distribution.")
        self.dependence.check(self.inputs)
        if self.limit and self.susceptibility:
            raise ValueError("limit: [susceptibility] also says what fails. Remove one of them.")
        if self.design is not None and not self.analysis.varies_design:
            raise ValueError('design: belongs to kind = "design". Set that, or remove [design].')
        self.analysis.check(self)
        if self.coarse is not None:
            self.coarse.check(self)
        # Tables are read later: the campaign's folder is not known yet.
        if all(entry.data is None for entry in self.inputs.values()):
            _ = self._space
        return self

    @property
    def _uncertain(self) -> dict[str, Input]:
        return {name: entry for name, entry in self.inputs.items() if not entry.fixed}

    @cached_property
    def _columns(self) -> dict[str, Input]:
        """The uncertain inputs, with the modes of each random field in its place."""
        columns: dict[str, Input] = {}
        for name, entry in self._uncertain.items():
            modes = mode_names(name, entry.random_field.terms) if entry.random_field else []
            if taken := [
                own for own in (*modes, *entry.parts(name)) if own != name and own in self.inputs
            ]:
                raise InputError(f"inputs: '{taken[0]}' is a part of the field {name}. Rename it.")
            columns |= dict.fromkeys(modes, _AMPLITUDE) or {name: entry}
        return columns

    @cached_property
    def _fitted(self) -> FittedInputs | None:
        return fit_inputs(self._columns, self.dependence, self._folder)

    @cached_property
    def _limit_tables(self) -> Tables:
        return read_tables(self.limit or (), self._folder)

    @cached_property
    def _space(self) -> Space:
        return space_with(self, {})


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


def space_of(campaign: Campaign) -> Space:
    return campaign._space


def space_with(campaign: Campaign, changed: Mapping[str, Marginal]) -> Space:
    """The campaign's space, with other distributions for the inputs in `changed`."""
    learned = campaign._fitted
    columns = learned.columns if learned else {}
    marginals = {
        name: changed.get(name) or columns.get(name, entry).marginal
        for name, entry in campaign._columns.items()
    }
    marginals |= {name: STANDARD_NORMAL for name, e in campaign._columns.items() if e is _AMPLITUDE}
    fields = {name: e.random_field for name, e in campaign.inputs.items() if e.random_field}
    groups = campaign.dependence.groups(marginals)
    groups += [group for joint in (learned.joints if learned else ()) for group in joint.groups]
    copula = Groups(tuple(groups)) if groups else None
    return Space(tuple(marginals), tuple(marginals.values()), copula, fields, learned)


def fitted_of(campaign: Campaign) -> FittedInputs | None:
    return campaign._fitted


def fitted_record(campaign: Campaign) -> dict[str, Any] | None:
    return campaign._fitted.record() if campaign._fitted else None


def adopt_fitted(campaign: Campaign, record: Mapping[str, Any] | None) -> None:
    """Takes the stored distributions in place of the tables: a new fit could differ from them."""
    if record is not None:
        vars(campaign)["_fitted"] = FittedInputs.from_record(record)
        vars(campaign).pop("_space", None)


def limit_tables(campaign: Campaign) -> Tables:
    """The corners of the limit lines that are given as files."""
    return campaign._limit_tables


def adopt_limit_tables(campaign: Campaign, tables: Tables) -> None:
    """Takes the stored corners in place of the files."""
    vars(campaign)["_limit_tables"] = tables


def points_of(campaign: Campaign, x: Array) -> list[Point]:
    """What the solver receives for each row of `x`."""
    fixed = {name: e.value for name, e in campaign.inputs.items() if e.value is not None}
    columns: dict[str, list[Any]] = {
        name: list(
            values if values.ndim > 1 else map(campaign.inputs[name].argument, values.tolist())
        )
        for name, values in campaign._space.by_input(x).items()
    }
    return [
        fixed | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]


def arguments_of(campaign: Campaign, points: Points) -> list[Point]:
    """As `points_of`, with the fixed inputs that a design search or `[coarse]` has set."""
    arguments = [dict(point) for point in points_of(campaign, points.x)]
    for name, column in points.design.items():
        whole = isinstance(campaign.inputs[name].value, int)
        labels = design_labels(campaign.design, name)
        for point, value in zip(arguments, column.tolist(), strict=True):
            if labels and not math.isnan(value):
                point[name] = labels[int(value)]
            elif not math.isnan(value):
                point[name] = int(value) if whole and value.is_integer() else value
    differing = campaign.coarse.inputs if campaign.coarse else {}
    return [
        CoarsePoint(point | differing) if coarse else point
        for point, coarse in zip(arguments, points.coarse.tolist(), strict=True)
    ]


def nominal_row(campaign: Campaign) -> Array:
    """(d,): the nominal value of each uncertain input, and 0 for each mode of a random field."""
    distributions = zip(campaign._columns.values(), campaign._space.marginals, strict=True)
    return np.array(
        [entry.centre(distribution) for entry, distribution in distributions], dtype=float
    )


def nominal_point(campaign: Campaign) -> Point:
    """Each input at its nominal value, which a random field has all along."""
    (point,) = points_of(campaign, nominal_row(campaign)[None])
    entries = campaign.inputs.items()
    flat = {name: np.full(e.field.points, e.centre(e.marginal)) for name, e in entries if e.field}
    return {**point, **flat}
