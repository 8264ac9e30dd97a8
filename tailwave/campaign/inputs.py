"""One entry of `[inputs]`: a fixed value, a distribution, or a column of measurements."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, StrictFloat, StrictInt, model_validator

from tailwave.campaign.fields import FieldSection
from tailwave.campaign.schema import Schema, Unit
from tailwave.core.units import quantity
from tailwave.errors import suggest
from tailwave.methods.distributions.fields import RandomField
from tailwave.methods.distributions.fitted.column import FITTABLE
from tailwave.methods.distributions.forms import FORMS
from tailwave.methods.distributions.marginals import Continuous, Discrete, Marginal

Value = StrictInt | StrictFloat | str
DISTRIBUTIONS = (*FORMS, "discrete")


class Input(Schema):
    """A fixed value, a distribution with its parameters, or a column of measurements."""

    value: Value | None = None
    """Fixes the input."""
    distribution: str | None = Field(
        None, json_schema_extra={"enum": [*DISTRIBUTIONS, "kernel", "auto"]}
    )
    unit: Unit | None = None
    low: float | None = None
    """The lower end of a bounded distribution; truncates any other."""
    high: float | None = None
    """The upper end of a bounded distribution; truncates any other."""
    nominal: float | None = None
    tolerance: float | str | None = None
    """A number or a percentage: the whole range of a bounded distribution, or three standard
    deviations."""
    mean: float | None = None
    std: float | str | None = None
    """The standard deviation: a number, or a percentage of the mean."""
    mode: float | None = None
    location: float | None = None
    scale: PositiveFloat | None = None
    shape: PositiveFloat | None = None
    alpha: PositiveFloat | None = None
    beta: PositiveFloat | None = None
    mu: float | None = None
    """The mean of a lognormal input's natural logarithm."""
    sigma: PositiveFloat | None = None
    """The standard deviation of a lognormal input's natural logarithm."""
    values: list[Value] | None = None
    """The numbers or names that a discrete input takes."""
    weights: list[PositiveFloat] | None = None
    """How often each of `values` occurs; equal by default."""
    data: str | None = None
    """A table of measured parts, to fit the distribution to."""
    column: str | None = None
    """The column of `data`; the input's name by default."""
    field: FieldSection | None = None
    """Makes a normal or lognormal input vary along a length. The solver then gets an array."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.field is not None:
            self._check_field()
        if self.value is None and self.data is not None:
            self._check_measured()
        elif self.value is None:
            _ = self.marginal
        elif extra := self._given - {"value"}:
            raise ValueError(
                f"a fixed value takes no {', '.join(sorted(extra))}. Keep one of them."
            )
        return self

    def _check_field(self) -> None:
        if self.distribution not in ("normal", "lognormal"):
            raise ValueError('a field needs distribution = "normal" or "lognormal".')
        if extra := self._given & {"value", "data", "low", "high"}:
            raise ValueError(
                f"a field takes no {', '.join(sorted(extra))}. Declare its distribution by mean "
                "and std; a lognormal one stays above 0."
            )

    def _check_measured(self) -> None:
        name, bounded = self.distribution or "auto", self.bounds != (-math.inf, math.inf)
        if name not in FITTABLE:
            raise ValueError(f"a '{name}' distribution cannot be fitted. {suggest(name, FITTABLE)}")
        if extra := self._given - {"data", "column", "distribution", "low", "high"}:
            raise ValueError(
                f"a distribution fitted to data takes no {', '.join(sorted(extra))}. Keep one "
                "of them."
            )
        if name == "discrete" and bounded:
            raise ValueError("a discrete distribution takes no low or high. Remove them.")

    @property
    def bounds(self) -> tuple[float, float]:
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        if low >= high:
            raise ValueError(f"low ({low:g}) must be below high ({high:g}). Swap or correct them.")
        return low, high

    @property
    def _given(self) -> set[str]:
        return set(self.model_dump(exclude_none=True)) - {"unit", "field"}

    @property
    def fixed(self) -> bool:
        return self.value is not None

    @property
    def labels(self) -> list[Value] | None:
        """The values of a discrete input that has names: its column then holds their positions."""
        named = self.values is not None and any(isinstance(v, str) for v in self.values)
        return self.values if named else None

    @cached_property
    def random_field(self) -> RandomField | None:
        if self.field is None or not isinstance(distribution := self.marginal, Continuous):
            return None
        return self.field.of(distribution.distribution, self.distribution == "lognormal")

    def parts(self, name: str) -> list[str]:
        """What a table calls the columns of this input: `name[0]` and so on, for a field."""
        return [f"{name}[{i}]" for i in range(self.field.points)] if self.field else [name]

    def argument(self, column_value: float) -> int | float | str:
        """What a solver receives for an entry of this input's column."""
        if self.labels is not None:
            return self.labels[round(column_value)]
        if self.values is None:
            whole = self.distribution == "discrete" and float(column_value).is_integer()
        else:
            whole = all(isinstance(v, int) for v in self.values)
        return round(column_value) if whole else float(column_value)

    def centre(self, marginal: Marginal) -> float:
        """The nominal value, else the mean that was given, else the median of the input's
        distribution."""
        for given in (self.nominal, self.mean):
            if given is not None and np.isfinite(marginal.log_density(np.array([given]))[0]):
                return given
        return float(marginal.value(np.zeros(1))[0])

    @cached_property
    def marginal(self) -> Marginal:
        """The declared distribution. That of an input with `data` is in the campaign's space."""
        name = self.distribution
        if self.column is not None or name in ("auto", "kernel"):
            raise ValueError('data is missing. Name the table, like data = "parts.csv".')
        if name is None:
            raise ValueError('give it a value, a distribution such as "normal", or data.')
        if name not in DISTRIBUTIONS:
            raise ValueError(f"unknown distribution '{name}'. {suggest(name, DISTRIBUTIONS)}")
        return self._discrete() if name == "discrete" else self._continuous(name)

    def _discrete(self) -> Discrete:
        if self.values is None or self._given - {"distribution", "values", "weights"}:
            raise ValueError("a discrete distribution takes values, and optionally weights.")
        if len(set(self.values)) < max(len(self.values), 2):
            raise ValueError("values needs two or more entries, all different.")
        weights = np.array(self.weights or [1.0] * len(self.values))
        if len(weights) != len(self.values):
            raise ValueError(
                f"{len(self.values)} values have {len(weights)} weights. Give one each."
            )
        values = np.array(range(len(weights)) if self.labels else self.values, dtype=float)
        order = np.argsort(values)
        return Discrete(values[order], weights[order] / weights.sum())

    def _continuous(self, name: str) -> Continuous:
        low, high = self.bounds
        given = self._given - {"distribution"}
        keys = next((k for k in FORMS[name] if set(k) <= given <= {*k, "low", "high"}), None)
        if keys is None:
            forms = "; or ".join(", ".join(form) for form in FORMS[name])
            raise ValueError(
                f"a {name} distribution takes {forms}. It has {', '.join(sorted(given)) or 'none'}."
            )
        parameters = {key: self._parameter(key) for key in keys}
        if not low <= parameters.get("mode", low) <= high:
            raise ValueError(f"mode ({self.mode}) must lie between low and high.")
        if name in ("lognormal", "gamma") and keys[0] != "mu" and parameters[keys[0]] <= 0:
            raise ValueError(
                f"{keys[0]} of a {name} distribution must be above 0, not {parameters[keys[0]]}."
            )
        marginal = Continuous(FORMS[name][keys](*parameters.values()), low, high)
        if not marginal.mass > 1e-9:
            raise ValueError(
                "low and high cut away the whole distribution. Check their values and unit."
            )
        return marginal

    def _parameter(self, key: str) -> float:
        given = getattr(self, key)
        if key not in ("std", "tolerance"):
            return float(given)
        if isinstance(given, str) and given.strip().endswith("%"):
            centre = self.mean if key == "std" else self.nominal
            spread = quantity(given.strip()[:-1].lstrip("±"), None) / 100 * abs(centre or 0)
        else:
            spread = quantity(given, self.unit)
        if spread <= 0:
            raise ValueError(
                f"{key} must come out above 0, and {given!r} does not. "
                "For an input that does not vary, write { value = … }."
            )
        return spread
