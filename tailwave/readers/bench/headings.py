"""What the header of a bench sheet's column says: a role, a frequency, a unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from tailwave.core.units import known_unit, split_header
from tailwave.core.units.amplitudes import amplitude_of, amplitudes_in, with_amplitude
from tailwave.core.units.grammar import prefix_factor
from tailwave.core.units.names import FULL_WIDTH, Header
from tailwave.readers.bench.meanings import Said, meaning
from tailwave.readers.tables import Column, Table
from tailwave.readers.tables import vocabulary as words
from tailwave.readers.tables.cells import Cell
from tailwave.readers.tables.numerals import is_number, numeral
from tailwave.readers.tables.words import Words, key

Kind = Literal["threshold", "passed", "failed", "level", "frequency", "serial", ""]

STRESSES = ("V/m", "V", "A", "W", "A/m", "W/m^2", "T", "J")
"""A unit of each dimension in which equipment is tested."""
USUAL: dict[Kind, tuple[str, ...]] = {
    "threshold": ("threshold", "thresholds", "threshold level", "failure threshold"),
    "passed": ("passed", "pass", "passed at", "passed level", "pass level", "last passed"),
    "failed": ("failed", "fail", "failed at", "failed level", "fail level", "first failed"),
}
_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?)[\s_]*([kMG]?)Hz", re.IGNORECASE)
_LONGEST_HEADER = 60
_SURE = 5
"""What the usual names count for, which is more than all others in a row together."""
_STEP = Words(
    words.LEVEL.listed,
    words.COUNT.listed,
    "at, to, up, of, no, last, first, highest, lowest, max, min, step, bei, bis, letzte*, erste*,"
    "stufe, à, de, dernier, premier, último, primer*",
)
_OTHER_FREQUENCY = Words("mod*, prf, rep*, clock, step, bandwidth, rbw, am")


def without_frequency(header: str) -> tuple[str, float | None]:
    """The rest of a header such as "threshold @ 80 MHz (V/m)", and its frequency in Hz."""
    text = header.translate(FULL_WIDTH)
    if not (match := _FREQUENCY.search(text, 0, 200)):
        return header, None
    before = re.sub(r"(?i)(?:[\s_,;@=]|\b(?:at|bei|à|f)\b)*$", "", text[: match.start()])
    rest = re.sub(r"[(\[][\s,;]*[)\]]", "", f"{before} {text[match.end() :].strip('_,; ')}")
    rest = re.sub(r"([(\[])\s+|\s+([)\]])", r"\1\2", rest).strip()
    digits = re.sub(r",(?=\d{3}$)", "", match[1]).replace(",", ".")
    return rest, float(digits) * prefix_factor(match[2].upper().replace("K", "k"))


def name_and_unit(header: str) -> Header:
    """As `split_header`, without the frequency."""
    rest = without_frequency(header)[0]
    if rest != header and known_unit(rest.strip("()[]")):
        return Header("", rest.strip("()[]"))
    return split_header(rest)


@lru_cache(maxsize=1024)
def kind_of(header: str) -> Kind:
    """What a column is by its name alone, if it holds numbers."""
    split = name_and_unit(header)
    name, unit = split.name, split.typed
    for kind, names in USUAL.items():
        if key(name) in names:
            return kind
    if words.CEILING.are(name):
        return "level"
    if words.INCIDENTAL.within(name) or words.REQUIREMENT.within(name):
        return ""
    if words.FREQUENCY.start(name) or (unit.lower().endswith("hz") and name):
        return "" if _OTHER_FREQUENCY.within(name) or words.UNIT.within(name) else "frequency"
    if words.THRESHOLD.within(name):
        return "" if words.UNIT.within(name) else "threshold"
    said, rest = meaning(words.CEILING.removed(name)), name
    for spoken in (words.FAILED, words.SURVIVED, words.PASSED, words.NOT, _STEP):
        rest = spoken.removed(rest)
    if not rest and not (words.PASSED.within(name) and said == Said.FAILED and "/" in name):
        if said == Said.FAILED:
            return "failed"
        if said in (Said.PASS, Said.SURVIVED) or words.PASSED.within(name):
            return "passed"
    if words.LEVEL.within(name) and not words.UNIT.within(name):
        return "level"
    rest = words.NUMBERING.removed(words.SERIAL.removed(name))
    return "serial" if words.SERIAL.within(name) and not rest else ""


def recognised(cells: Sequence[Cell], column: str | None) -> int:
    """How much a row looks like a bench sheet's header, and unlike a title or a row of a log."""
    texts = [cell for cell in cells if isinstance(cell, str) and 1 < len(cell) < _LONGEST_HEADER]
    names = {key(name) for cell in map(str, cells) for name in (cell, split_header(cell).name)}
    if column is not None:
        return int(key(column) in names)
    usual = {kind for kind, spellings in USUAL.items() if names & set(spellings)}
    # A row of a log may hold "pass" and "fail" too, after a serial.
    both = len(usual) > 1 and len(names) >= len(cells) and not re.search(r"\d", str(cells[0]))
    sure = _SURE * ("threshold" in usual or both)
    filled = [cell for cell in cells if cell != ""]
    if len(filled) < 2:
        return sure
    kinds = {kind_of(text) for text in texts if not is_number(text)} - {""}
    swept = sum(bool(_FREQUENCY.search(text)) for text in texts) > 1
    numbers = [cell for cell in filled if is_number(cell)]
    if not numbers:
        return sure + len(kinds) + 2 * swept
    # Frequencies or levels as headers, after a name such as "serial".
    label = str(filled[0])
    led = not re.search(r"\d", label) and kind_of(label) in ("serial", "frequency")
    stepped = len(set(numbers)) == len(numbers) > 1 and ":" not in label
    if stepped and led:
        return 3
    return _SURE * ("threshold" in usual) + 2 * swept


def mostly_numbers(column: Column) -> bool:
    """Whether its cells are levels or counts, as those of a column with nothing in it may be."""
    filled = [cell for cell in column.cells if cell not in ("", "-")]
    return 2 * sum(map(is_number, filled)) >= len(filled)


def as_level(table: Table, column: Column, declared: str | None) -> Column:
    """A column of levels, with its unit and its kind of amplitude, wherever the sheet has them."""
    split = name_and_unit(column.header)
    kinds = amplitudes_in(split.name)
    if amplitudes_in(split.typed) and not amplitude_of(split.typed):
        kinds, split = amplitudes_in(split.typed), split_header(split.name)
    if split.typed or column.name == column.header or without_frequency(column.header)[1] or kinds:
        # Else the unit came from a row of units under the header.
        own = column.header_unit if column.name == column.header else ""
        column = replace(column, name=split.name, header_unit=split.typed or own)
    found = table.with_unit(column, declared) if declared else column
    if not (declared and found.unit):
        about = [t for t in table.titles if not declared or _about_levels(t)]
        found = replace(table, titles=tuple(about)).with_unit(column, *STRESSES)
    kinds = kinds or {k for t in table.titles if _about_levels(t) for k in amplitudes_in(t)}
    if len(kinds) == 1 and (plain := found.header_unit or found.unit or declared):
        return replace(found, header_unit=with_amplitude(plain, kinds.pop()))
    return found


def _about_levels(title: str) -> bool:
    named = Words("all, alle, values, werte, valeurs, valores, unit, units, einheit, unité")
    return any(each.within(title) for each in (words.THRESHOLD, words.LEVEL, named))


def heading_number(column: Column) -> tuple[float, str] | None:
    """The number and unit of a header such as "20 V/m" or "80"."""
    found = numeral(column.header)
    value = found and not found.bound and found.value(found.decimal_mark or ".")
    return (value, found.unit) if found and value else None
