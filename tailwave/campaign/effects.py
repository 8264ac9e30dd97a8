"""What the change of a key does to a campaign that has begun.

Each key says so where it is declared, as in `seed: Annotated[int, Effect.ROUNDS]`. One that does
not has the effect of its table. The resume check, the history and `diff` all read it from there.
"""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any

from pydantic import BaseModel


class Effect(Enum):
    NONE = "changes no number"
    EFFORT = "changes how the same thing is estimated"
    ESTIMAND = "changes what is estimated, so earlier estimates no longer count"
    CRITERION = "does so too, and changes what the equipment is judged by"
    SOLVES = "may change what a solve gives, so the stored ones count only if the user says so"
    ROUNDS = "makes the stored rounds mean something else"


def declared(models: Iterable[type[BaseModel]], key: str) -> Effect | None:
    """The effect that one of the `models` gives its `key`, if any does."""
    fields = (model.model_fields[key] for model in models if key in model.model_fields)
    return next((m for field in fields for m in field.metadata if isinstance(m, Effect)), None)


def flattened(prefix: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        flat |= flattened(f"{name}.", value) if isinstance(value, Mapping) else {name: value}
    return flat
