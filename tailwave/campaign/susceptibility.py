"""`[susceptibility]`: the levels at which the equipment fails."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from tailwave.campaign.effects import Effect
from tailwave.campaign.inputs import Input
from tailwave.campaign.schema import Schema
from tailwave.errors import suggest
from tailwave.methods.susceptibility.families import FAMILIES
from tailwave.methods.susceptibility.susceptibility import DEFAULT_TARGET
from tailwave.readers.bench.sheet import Role

_FAMILIES = ("auto", *FAMILIES)
_OF_A_BENCH = {"data", "column", "roles", "survived", "family", "prior"}
_SPREADS = (0.01, 60)


class PriorSection(Schema):
    """What was known before the bench: ranges that you would bet 19 to 1 on."""

    median: tuple[float, float] | None = None
    """Of the median threshold, in the unit of the bench."""
    spread_db: tuple[float, float] | None = None
    """Of the standard deviation between units, in dB."""

    @field_validator("median", "spread_db")
    @classmethod
    def _ordered(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] >= ends[1]:
            raise ValueError(f"{ends[0]:g} must be below {ends[1]:g}. Give a range: [low, high].")
        return ends

    @field_validator("spread_db")
    @classmethod
    def _plausible(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and not (_SPREADS[0] <= ends[0] and ends[1] <= _SPREADS[1]):
            raise ValueError(
                f"must lie between {_SPREADS[0]} and {_SPREADS[1]} dB, not {list(ends)}. "
                "Write it like [2, 5]."
            )
        return ends


class SusceptibilitySection(Input):
    """A table of tested units, or a distribution that is written like an input's."""

    data: str | None = None
    """A table with a row for each tested unit: `threshold`, or `passed` and `failed`."""
    column: str | None = None
    """The column of thresholds, if it has another name."""
    roles: dict[str, Role] | None = None
    """What a column is, by its header, where the sheet leaves that open."""
    survived: tuple[str, ...] | None = None
    """The entries of the outcome column that mean no failure, such as ["A", "B"]."""
    family: str = Field("auto", json_schema_extra={"enum": list(_FAMILIES)})
    """The distribution that is fitted to `data`. "auto" averages the three by their likelihood."""
    prior: PriorSection | None = None
    target: Annotated[float, Effect.EFFORT] = DEFAULT_TARGET
    """The failure probability to which the margin is given."""
    field: SkipJsonSchema[None] = None

    @field_validator("family")
    @classmethod
    def _known_family(cls, family: str) -> str:
        if family not in _FAMILIES:
            raise ValueError(f"unknown family '{family}'. {suggest(family, _FAMILIES)}")
        return family

    @field_validator("target")
    @classmethod
    def _proper(cls, target: float) -> float:
        if not 0 < target < 1:
            raise ValueError(f"must lie between 0 and 1, not {target:g}. For 0.1%, write 1e-3.")
        return target

    @property
    def _given(self) -> set[str]:
        return set(self.model_dump(exclude_defaults=True)) - {"unit", "target"}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is not None:
            if extra := self._given - _OF_A_BENCH:
                raise ValueError(
                    f"data takes no {', '.join(sorted(extra))}. Keep the table or the "
                    "distribution; family chooses the distribution that is fitted to a table."
                )
        elif self.value is not None or self.distribution == "discrete":
            raise ValueError(
                "needs a continuous distribution. For one fixed level, write threshold in "
                "[analysis]."
            )
        elif self.distribution is None or self._given & _OF_A_BENCH:
            raise ValueError(
                'give it data = "thresholds.csv" (with family and prior if you wish), or else a '
                "distribution and its parameters."
            )
        else:
            _ = self.marginal
        return self
