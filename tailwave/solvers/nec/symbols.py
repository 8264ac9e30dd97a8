"""The expressions of 4nec2: angles in degrees, units after a number, and wire gauges."""

import math
import re
from collections.abc import Mapping

from tailwave.solvers.arithmetic import FUNCTIONS, Functions, evaluate

_FUNCTIONS: Functions = {
    **{name: FUNCTIONS[name] for name in ("sqrt", "exp", "log", "log10", "abs", "min", "max")},
    "sin": lambda angle: math.sin(math.radians(angle)),
    "cos": lambda angle: math.cos(math.radians(angle)),
    "tan": lambda angle: math.tan(math.radians(angle)),
    "atn": lambda ratio: math.degrees(math.atan(ratio)),
    "sqr": math.sqrt,
    "sgn": lambda x: (x > 0) - (x < 0),
    "int": round,
    "fix": math.trunc,
}
UNITS = {
    "m": (1.0, "m"), "cm": (1e-2, "m"), "mm": (1e-3, "m"), "in": (0.0254, "m"), "ft": (0.3048, "m"),
    "pf": (1e-12, "F"), "nf": (1e-9, "F"), "uf": (1e-6, "F"), "nh": (1e-9, "H"), "uh": (1e-6, "H"),
}  # fmt: skip
NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_LITERAL = re.compile(rf"(#?)(?<![\w.])({NUMBER})(?:\s*({'|'.join(UNITS)}))?(?![\w.])")
_PLAIN = re.compile(rf"[-+]?{NUMBER}")
_FACTORS = {name: factor for name, (factor, _) in UNITS.items()}


def value_of(text: str, symbols: Mapping[str, float]) -> float:
    """Of an expression in lower case."""
    if _PLAIN.fullmatch(text):
        return float(text.replace("d", "e"))
    return evaluate(_LITERAL.sub(_literal, text), {**_FACTORS, **symbols}, _FUNCTIONS)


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
