"""What a campaign says of the equipment: all that its analysis may look at."""

import math
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeInt,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from tailwave.campaign.coarse import CoarseSection
from tailwave.campaign.dependence import Dependence
from tailwave.campaign.design import DesignVariable, design_labels, dotted
from tailwave.campaign.effects import Effect
from tailwave.campaign.inputs import Input
from tailwave.campaign.limits.corrections import Corrections, read_corrections
from tailwave.campaign.limits.section import Limits, Tables, read_tables
from tailwave.campaign.measured import fit_inputs
from tailwave.campaign.output import Output
from tailwave.campaign.receiver import Receiver
from tailwave.campaign.schema import Schema
from tailwave.campaign.site import SITE_FIELD, Site
from tailwave.campaign.susceptibility import SusceptibilitySection
from tailwave.core.arrays import Array
from tailwave.core.points import CoarsePoint, Point, Points
from tailwave.errors import InputError
from tailwave.methods.distributions.copulas import Groups
from tailwave.methods.distributions.fitted.inputs import FittedInputs
from tailwave.methods.distributions.marginals import STANDARD_NORMAL, Discrete, Marginal
from tailwave.methods.distributions.space import Space, mode_names
from tailwave.readers.text import read_bytes

_AMPLITUDE = Input(distribution="normal", mean=0, std=1)


class Subject(Schema):
    name: Annotated[str, Effect.NONE] = Field("campaign", min_length=1)
    seed: Annotated[NonNegativeInt, Effect.ROUNDS] = 0
    inputs: Annotated[dict[str, Input], Effect.SOLVES]
    dependence: Annotated[Dependence, Effect.SOLVES] = Dependence()
    solver: Annotated[dict[str, Any], Effect.SOLVES] = Field(default_factory=dict)
    """`kind`, and the keys of that kind of solver. A `Study` needs none."""
    coarse: Annotated[CoarseSection | None, Effect.SOLVES] = None
    site: Annotated[Site | None, Effect.SOLVES] = None
    output: Annotated[Output, Effect.ESTIMAND] = Field(Output(), validate_default=True)
    limit: Annotated[Limits | None, Effect.CRITERION] = None
    """The lines that the sweeps must stay within: one table, or several."""
    receiver: Annotated[Receiver | None, Effect.CRITERION] = None
    correction: Annotated[Corrections | None, Effect.CRITERION] = None
    """Added to the levels in dB, in order."""
    design: Annotated[dict[str, DesignVariable] | None, Effect.EFFORT] = None
    """By INPUT.KEY: what a design search may vary."""
    susceptibility: Annotated[SusceptibilitySection | None, Effect.ESTIMAND] = None

    _stored: Mapping[str, Any] = PrivateAttr(default_factory=dict)
    _file: Path | None = PrivateAttr(None)
    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @field_validator("inputs", mode="before")
    @classmethod
    def _tables(cls, inputs: Any) -> Any:
        for name, entry in inputs.items() if isinstance(inputs, Mapping) else ():
            if isinstance(entry, int | float | str):
                raise ValueError(f"to fix {name}, write {name} = {{ value = {entry!r} }}.")
        return inputs

    @field_validator("output")
    @classmethod
    def _of_the_site(cls, output: Output, info: ValidationInfo) -> Output:
        unnamed = info.data.get("site") and output.name is None
        return output.model_copy(update={"name": SITE_FIELD}) if unnamed else output

    @field_validator("design", mode="before")
    @classmethod
    def _by_dotted_name(cls, design: Any) -> Any:
        return dotted(design)

    @model_validator(mode="after")
    def _well_posed(self) -> Self:
        if not self._uncertain:
            raise ValueError("inputs: none of them varies. Give at least one a distribution.")
        self.dependence.check(self.inputs)
        if self.limit and self.susceptibility:
            raise ValueError("limit: [susceptibility] also says what fails. Remove one of them.")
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
        if "learned" in self._stored:
            return FittedInputs.from_record(self._stored["learned"])
        return fit_inputs(self._columns, self.dependence, self._folder)

    @cached_property
    def _limit_tables(self) -> Tables:
        return self._stored.get("limits") or read_tables(self.limit or (), self._folder)

    @cached_property
    def _correction_tables(self) -> Tables:
        stored = self._stored.get("corrections")
        return stored or read_corrections(self.correction or (), self._folder)

    @cached_property
    def _space(self) -> Space:
        return space_with(self, {})


def space_of(campaign: Subject) -> Space:
    return campaign._space


def space_with(campaign: Subject, changed: Mapping[str, Marginal]) -> Space:
    """The campaign's space, with other distributions for the inputs in `changed`."""
    fitted = campaign._fitted
    columns = fitted.columns if fitted else {}
    marginals = {
        name: changed.get(name) or columns.get(name, entry).marginal
        for name, entry in campaign._columns.items()
    }
    marginals |= {name: STANDARD_NORMAL for name, e in campaign._columns.items() if e is _AMPLITUDE}
    fields = {name: e.random_field for name, e in campaign.inputs.items() if e.random_field}
    groups = campaign.dependence.groups(marginals)
    groups += [group for joint in (fitted.joints if fitted else ()) for group in joint.groups]
    copula = Groups(tuple(groups)) if groups else None
    return Space(tuple(marginals), tuple(marginals.values()), copula, fields, fitted)


def fitted_of(campaign: Subject) -> FittedInputs | None:
    return campaign._fitted


def limit_tables(campaign: Subject) -> Tables:
    """The breakpoints of the limit lines that are given as files."""
    return campaign._limit_tables


def correction_tables(campaign: Subject) -> Tables:
    """The factors of the corrections that are given as files."""
    return campaign._correction_tables


def stored_bench(campaign: Subject) -> bytes | None:
    """A store's copy of the bench's sheet, if that stands in for the file."""
    return b64decode(held) if (held := campaign._stored.get("thresholds")) else None


def tables_of(campaign: Subject) -> dict[str, Any]:
    """What the campaign's tables hold, as a store keeps it."""
    tables: dict[str, Any] = {
        "learned": campaign._fitted and campaign._fitted.record(),
        "limits": limit_tables(campaign),
        "corrections": correction_tables(campaign),
    }
    if (bench := campaign.susceptibility) and bench.data is not None:
        content = stored_bench(campaign) or read_bytes(campaign._folder / bench.data)
        tables["thresholds"] = b64encode(content).decode()
    return {name: held for name, held in tables.items() if held}


def adopt_tables(campaign: Subject, stored: Mapping[str, Any]) -> None:
    """Takes the `stored` tables, as `tables_of` gave them, in place of their files."""
    campaign._stored = stored
    for derived in ("_fitted", "_limit_tables", "_correction_tables", "_space"):
        vars(campaign).pop(derived, None)


def discrete_levels(campaign: Subject) -> dict[str, int]:
    """The number of values of each input that is declared discrete."""
    declared = {name: e.marginal for name, e in campaign._uncertain.items() if e.data is None}
    return {name: len(each.values) for name, each in declared.items() if isinstance(each, Discrete)}


def dependent_inputs(campaign: Subject) -> list[str]:
    """Those that `[dependence]` names, and those that are fitted together to one table."""
    inputs, dependence = campaign._uncertain, campaign.dependence
    tables = Counter(entry.data for entry in inputs.values() if entry.data is not None)
    joined = dependence.learn != "independent"
    return [
        name
        for name, entry in inputs.items()
        if name in dependence.named or (joined and entry.data and tables[entry.data] > 1)
    ]


def points_of(campaign: Subject, x: Array) -> list[Point]:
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


def arguments_of(campaign: Subject, points: Points) -> list[Point]:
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


def nominal_row(campaign: Subject) -> Array:
    """(d,): the nominal value of each uncertain input, and 0 for each mode of a random field."""
    distributions = zip(campaign._columns.values(), campaign._space.marginals, strict=True)
    return np.array(
        [entry.centre(distribution) for entry, distribution in distributions], dtype=float
    )


def nominal_point(campaign: Subject) -> Point:
    """Each input at its nominal value, which a random field has all along."""
    (point,) = points_of(campaign, nominal_row(campaign)[None])
    entries = campaign.inputs.items()
    flat = {name: np.full(e.field.points, e.centre(e.marginal)) for name, e in entries if e.field}
    return {**point, **flat}
