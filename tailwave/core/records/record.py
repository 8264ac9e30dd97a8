"""The base of every section of a result, and its way to and from JSON."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, Field, dataclass, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Self, TypeVar, dataclass_transform, get_args, get_origin, get_type_hints

import numpy as np

# JSON has null for every number that is not finite. A bound that is null is open.
_OPEN = {"low": -math.inf, "high": math.inf}
_Section = TypeVar("_Section")


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Record:
    """A subclass is a frozen dataclass whose fields are the keys of its JSON.

    A field that defaults to None is left out of the JSON while it is None. A key that is a Python
    keyword has a trailing underscore in the field's name.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    @classmethod
    def of(cls, given: "Mapping[str, Any] | Record") -> Self:
        """The record with these keys, each taken to its field's type. An unknown key is a fault."""
        known = _fields(cls)
        held = dict(given)
        if unknown := held.keys() - known.keys():
            raise TypeError(f"{cls.__name__} has no field for {', '.join(sorted(unknown))}")
        return cls(**{known[key][0].name: _typed(key, *known[key], v) for key, v in held.items()})

    def keys(self) -> list[str]:
        """Those of its JSON."""
        return [
            key
            for key, (field, _) in _fields(type(self)).items()
            if field.default is not None or getattr(self, field.name) is not None
        ]

    def __getitem__(self, key: str) -> Any:
        return getattr(self, _fields(type(self))[key][0].name)

    def __contains__(self, key: str) -> bool:
        return key in self.keys()


def one_or_all(first: _Section | None, every: tuple[_Section, ...] | None) -> tuple[_Section, ...]:
    """Of a key such as `quantile`, whose plural is there only if there are several."""
    return every or (() if first is None else (first,))


def _find_fields(kind: Any) -> dict[str, tuple[Field[Any], Any]]:
    hints = get_type_hints(kind)
    return {field.name.removesuffix("_"): (field, hints[field.name]) for field in fields(kind)}


_fields: Callable[[type], dict[str, tuple[Field[Any], Any]]] = cache(_find_fields)


def _typed(key: str, field: Field[Any], hint: Any, value: Any) -> Any:
    if value is None and field.default is not MISSING and float in get_args(hint):
        return _OPEN.get(key, math.nan)  # The key is there, so its None is an unknown number.
    return _convert(key, hint, value)


def _is_record(hint: Any) -> bool:
    return get_origin(hint) is None and isinstance(hint, type) and issubclass(hint, Record)


def _convert(key: str, hint: Any, value: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if isinstance(hint, UnionType) or NoneType in arguments:
        if value is None:
            return None
        # Of several records, the first that has a field for every key.
        fitting = (
            member
            for member in arguments
            if _is_record(member) and set(value.keys()) <= _fields(member).keys()
        )
        return _convert(
            key, next(filter(lambda m: m is not NoneType, fitting), arguments[0]), value
        )
    if _is_record(hint):
        return value if isinstance(value, hint) else hint.of(value)
    if origin is tuple:
        return tuple(_convert(key, arguments[0], item) for item in value)
    if origin is Mapping:
        return {name: _convert("", arguments[1], item) for name, item in value.items()}
    if origin is np.ndarray and value is not None:
        array = np.array(value)
        if array.dtype == object:
            array = np.where(np.equal(array, np.array(None)), _OPEN.get(key, math.nan), array)
            array = array.astype(float)
        array.flags.writeable = False
        return array
    if hint is float and value is None:
        return _OPEN.get(key, math.nan)
    return value.item() if isinstance(value, np.generic) else value
