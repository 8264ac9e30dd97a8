"""The variables and expressions of 4nec2: angles in degrees, units after a number, wire gauges."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from tailwave.core import arithmetic
from tailwave.core.arithmetic import Functions, evaluate
from tailwave.core.units.grammar import prefix_factor
from tailwave.errors import InputError

_AS_USUAL = ("sqrt", "exp", "log", "log10", "abs", "min", "max")
FUNCTIONS: Functions = {
    **{name: arithmetic.FUNCTIONS[name] for name in _AS_USUAL},
    "sin": lambda angle: math.sin(math.radians(angle)),
    "cos": lambda angle: math.cos(math.radians(angle)),
    "tan": lambda angle: math.tan(math.radians(angle)),
    "atn": lambda ratio: math.degrees(math.atan(ratio)),
    "sqr": math.sqrt,
    "sgn": lambda x: (x > 0) - (x < 0),
    "int": round,
    "fix": math.trunc,
}
_METRIC = ("m", "cm", "mm", "pF", "nF", "uF", "nH", "uH")
UNITS = {unit.lower(): (prefix_factor(unit[:-1]), unit[-1]) for unit in _METRIC}
UNITS |= {"in": (0.0254, "m"), "ft": (0.3048, "m")}
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_LITERAL = re.compile(rf"(#?)(?<![\w.])({NUMBER})(?:\s*({'|'.join(UNITS)}))?(?![\w.])")
_PLAIN = re.compile(rf"[-+]?{NUMBER}")
_FACTORS = {name: factor for name, (factor, _) in UNITS.items()}
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_NEXT_ASSIGNMENT = re.compile(r",(?=\s*\w+\s*=)")
_ASSIGNMENT = re.compile(r"\s*([^\W\d]\w*)\s*=([^=]+)")


@dataclass
class Definition:
    """One assignment to a variable, with the `value` that the deck gives it.

    It is `derived` if it is worked out from an earlier value of the same variable.
    """

    text: str
    value: float
    derived: bool
    used: bool = False


class Symbols:
    """The variables of a deck so far. `overrides` replace definitions that are not derived."""

    def __init__(self, overrides: Mapping[str, float]) -> None:
        self.values: dict[str, float] = {}
        self.definitions: dict[str, list[Definition]] = {}
        self._overrides = overrides
        self._origins: dict[str, set[str]] = {}

    def define(self, text: str) -> None:
        """Takes the assignments of an SY card."""
        for part in _NEXT_ASSIGNMENT.split(text.strip(" \t,")):
            if not (assignment := _ASSIGNMENT.fullmatch(part)):
                raise InputError(
                    f"'{part.strip()}' defines no variable. Write it like SY length=0.3."
                )
            name, expression = assignment[1], assignment[2].strip()
            origins = self.use(expression)
            definition = Definition(expression, value_of(expression, self.values), name in origins)
            self.definitions.setdefault(name, []).append(definition)
            self._origins[name] = origins | {name}
            replaced = name in self._overrides and not definition.derived
            self.values[name] = self._overrides[name] if replaced else definition.value

    def use(self, text: str) -> set[str]:
        """Notes the variables that `text` reads. Returns all that its value depends on."""
        names = self.values.keys() & _NAME.findall(text)
        for name in names:
            self.definitions[name][-1].used = True
        return {origin for name in names for origin in self._origins[name]}


def value_of(text: str, symbols: Mapping[str, float]) -> float:
    """Of an expression in lower case."""
    if _PLAIN.fullmatch(text):
        if math.isinf(number := float(text.replace("d", "e"))):
            raise InputError(f"{text} is too large a number.")
        return number
    read = {name: symbols[name] for name in _NAME.findall(text) if name in symbols}
    return evaluate(_LITERAL.sub(_literal, text), {**_FACTORS, **read}, FUNCTIONS)


def unit_of(text: str) -> str | None:
    """The SI unit of a symbol that is written as a number with a unit."""
    match = _LITERAL.fullmatch(text.lstrip("+-"))
    return UNITS[match[3]][1] if match and match[3] else None


def _literal(match: re.Match[str]) -> str:
    number = float(match[2].replace("d", "e"))
    if match[1]:
        # The radius of an American wire gauge, in metres.
        return repr(0.127e-3 / 2 * 92 ** ((36 - number) / 39))
    return repr(number * _FACTORS.get(match[3], 1.0))
