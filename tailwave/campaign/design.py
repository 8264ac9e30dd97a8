"""`[design]`: the keys of `[inputs]` that a design search may vary."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from tailwave.campaign.inputs import Value
from tailwave.campaign.schema import Schema

MOST_VARIABLES, MOST_LEVELS = 12, 200
"""Every corner of the ranges is checked before a solve, and a longer list is a range."""


class DesignVariable(Schema):
    """A range or a list of values for INPUT.KEY."""

    low: Value | None = None
    high: Value | None = None
    values: list[Value] | None = None

    @model_validator(mode="after")
    def _range_or_list(self) -> Self:
        ends = (self.low is not None) + (self.high is not None)
        if ends != (0 if self.values is not None else 2):
            raise ValueError("give either low and high, or values.")
        if self.values is not None and not 2 <= len(self.values) <= MOST_LEVELS:
            raise ValueError(
                f"values needs 2 to {MOST_LEVELS} entries, and has {len(self.values)}. To set one "
                "value, write it in [inputs]."
            )
        return self


def dotted(table: Any) -> Any:
    """TOML reads C.nominal without quotes as a table C with a key nominal."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for name, entry in table.items():
        nested = isinstance(entry, Mapping) and all(isinstance(e, Mapping) for e in entry.values())
        flat |= {f"{name}.{k}": e for k, e in entry.items()} if nested and entry else {name: entry}
    return flat


def design_labels(design: Mapping[str, DesignVariable] | None, name: str) -> list[Value] | None:
    """The names among which the fixed input `name` is chosen. A point holds their positions."""
    entry = (design or {}).get(f"{name}.value")
    named = entry and entry.values and any(isinstance(value, str) for value in entry.values)
    return entry.values if entry and named else None
