"""What a workbook's number format adds to a number: a bound, a unit or a word."""

import operator
import re
from functools import cache
from typing import NamedTuple

from tailwave.core.units import known_unit
from tailwave.readers.tables.vocabulary import FAILED, PASSED, SURVIVED

_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[([^\]]*)\]|[_*].|(General|[0#?][0#?.,]*(?:E[-+]0+)?)|(.)')
_CONDITION = re.compile(r"(<=|>=|<>|<|>|=)\s*(-?\d+\.?\d*)")
_TESTS = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}


class Percent(float):
    """A fraction that the workbook shows in percent."""


class _FormatPart(NamedTuple):
    """The part of a format between semicolons (ECMA-376, part 1, 18.8.31)."""

    condition: tuple[str, float] | None = None
    before: str = ""
    digits: str = ""
    after: str = ""


@cache
def _sections(code: str) -> list[_FormatPart]:
    sections = [_FormatPart()]
    for quoted, escaped, bracketed, digits, other in _TOKEN.findall(code):
        last, text = sections[-1], quoted or escaped or other
        if other == ";":
            sections.append(_FormatPart())
        elif condition := _CONDITION.fullmatch(bracketed):
            sections[-1] = last._replace(condition=(condition[1], float(condition[2])))
        elif digits:
            sections[-1] = last._replace(digits=digits)
        elif last.digits:
            sections[-1] = last._replace(after=last.after + text)
        else:
            sections[-1] = last._replace(before=last.before + text)
    return sections


def _section(code: str, value: float) -> _FormatPart:
    sections = _sections(code)
    if any(section.condition for section in sections):
        holding = (
            s for s in sections if not s.condition or _TESTS[s.condition[0]](value, s.condition[1])
        )
        return next(holding, _FormatPart())
    index = 1 if value < 0 else 2 if value == 0 else 0
    return sections[index if index < len(sections) else 0]


@cache
def _meaning(section: _FormatPart) -> tuple[str, str]:
    """The bound before the digits and the text after them, without what only decorates."""
    before, after = section.before.strip(), section.after.strip()
    told = any(words.within(f"{before} {after}") for words in (SURVIVED, PASSED, FAILED))
    if told or after == "+":
        return before, after
    bound = re.match("[<>≤≥]?", before)
    return bound[0] if bound else "", after if known_unit(after) else ""


def as_shown(value: float, code: str) -> str | float:
    """The value with all its digits, as text if the format `code` adds to its meaning."""
    section = _section(code, value)
    before, after = _meaning(section)
    if not before and not after:
        return Percent(value) if "%" in section.after else value
    if not section.digits:
        return before
    if after:
        # Each comma at the end of the digits shows the value in thousands.
        value /= 1000 ** (len(section.digits) - len(section.digits.rstrip(",")))
    digits = f"{value:.15g}"
    # A fourth decimal keeps 1.234 from passing for a thousand.
    digits += "0" * bool(re.search(r"\.\d{3}$", digits))
    return f"{before}{digits} {after}".strip()
