"""The base of every table in a campaign file, and its errors in the user's terms."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)

from tailwave.core.units import check_unit, quantity
from tailwave.errors import InputError, suggest

Unit = Annotated[str, AfterValidator(check_unit)]


def given_in(unit: str) -> BeforeValidator:
    """Lets a key that is a number in `unit` be a text with a unit too."""
    return BeforeValidator(
        lambda given: quantity(given, unit) if isinstance(given, str) else given,
        json_schema_input_type=float | str,
    )


class Schema(BaseModel):
    """A validator raises ValueError with the cause and the cure; `validate` adds the key."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key, value in data.items():
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), cls.model_fields)}")
                # Pydantic would take true for 1.
                takes = str(cls.model_fields[key].annotation)
                if isinstance(value, bool) and "bool" not in takes and "Any" not in takes:
                    raise ValueError(f"{key} cannot be {str(value).lower()}. Give it a value.")
        return data


S = TypeVar("S", bound=BaseModel)


def validate(model: type[S], data: Any, source: str, table: str = "") -> S:
    """`data` as a `model`, or an InputError with a line for each key at fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults: dict[str, str] = {}
        for fault in error.errors():
            key = ".".join(filter(None, [table, *_path(data, fault)]))
            faults.setdefault(key, _message(fault))
        lines = [": ".join(filter(None, [source, key, text])) for key, text in faults.items()]
        raise InputError("\n".join(lines)) from None


def _path(data: Any, fault: Any) -> list[str]:
    """The keys that lead to a fault, without the names that pydantic gives a union's members."""
    path = []
    for part in fault["loc"]:
        listed = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if listed or (isinstance(data, Mapping) and part in data):
            path.append(str(part))
            data = data[part]
        elif fault["type"] == "missing" and part == fault["loc"][-1]:
            path.append(str(part))
    return path


def _message(fault: Any) -> str:
    if fault["type"] == "missing":
        return "is missing. Add it."
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] in ("model_type", "dict_type"):
        return f"should be a table of keys, not {fault['input']!r}."
    return f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}."
