"""COMSOL's tables and data in the spreadsheet format, under lines that start with %."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.response import TIME
from tailwave.core.units import solver_unit, split_header
from tailwave.core.units.grammar import is_unit
from tailwave.core.units.names import ratio_unit
from tailwave.errors import InputError
from tailwave.readers.formats.names import sure_axis
from tailwave.readers.formats.series import LONGEST_NAME, Block, Series, Sheet, setting
from tailwave.readers.formats.text import TitledNumbers, cut_short, sections

_SIGNATURE = re.compile(r'^\s*"?% ?Version\W+COMSOL|\A\s*(?:%.*\n)+[-+.\d]', re.MULTILINE)
_KEY = re.compile(r'"?% *(Dimension|Nodes|Length unit)[:,;|\s]+([^\s,;|"]+)')
_OTHER_LAYOUT = re.compile(r"% *(?:Grid|Coordinates|Data|Elements \(\w+\))")
_UNIT = re.compile(r"(.*?) \(((?:[^()]|\([^()]*\))*)\)(, .*)?")
_PAIR = re.compile(r"([^\s=,:]+)=([^,=]*)(?:,|$)")
_LEADING_PAIRS = re.compile(r"(?:[^\s=,:]+=[^,=]*, )+")


def recognises(head: str) -> bool:
    """Whether a file that starts with `head` is one of these."""
    return "%" in head and _SIGNATURE.search(head) is not None


def read(text: str) -> Sheet:
    """A block for each table of the file."""
    return Sheet("COMSOL table", [_block(section) for section in sections(text)])


def _block(section: TitledNumbers) -> Block:
    if any(map(_OTHER_LAYOUT.fullmatch, section.titles)):
        raise InputError("has COMSOL's grid or sectionwise layout. Export it as Spreadsheet.")
    if not section.titles:
        raise InputError(f"line {section.line}: these numbers have no titles above them.")
    keys = {m[1]: m[2] for m in map(_KEY.match, section.titles) if m}
    first = section.first.rstrip(" \t,;")
    separator = next((mark for mark in ";|," if mark in first), None)
    if separator == "," and re.search(r"[^,]\s+[^,]", first.replace(", ", ",").strip()):
        separator = None
    table = section.matrix(len(first.split(separator)), separator)
    headers = _headers(section.titles[-1], separator, table.shape[1], section.line)
    nodes = keys.get("Nodes", "")
    if nodes.isdecimal() and len(table) < int(nodes[:12]):
        raise cut_short(f"line {section.line}: has {len(table):,} of its {nodes} nodes")
    columns = [_series(h[:LONGEST_NAME], v) for h, v in zip(headers, table.T, strict=True)]
    dimension = int(keys["Dimension"]) if keys.get("Dimension") in ("1", "2", "3") else 0
    if not 0 < dimension < len(columns):
        return Block(tuple(columns), section.rows(len(table)), marked=False)
    # The abscissa of a plot is exported as X too, and is no length.
    length = None if headers[-1] == "Height" else solver_unit(keys.get("Length unit", ""))
    for n, column in enumerate(columns[:dimension]):
        axis = sure_axis(column.name, column.unit)
        unit = column.unit or (None if axis else length)
        columns[n] = replace(column, unit=unit, axis=axis or column.name)
    # A point outside the geometry has no value in any column.
    inside = ~np.isnan(table[:, dimension:]).all(axis=1)
    rows = section.rows(len(table))
    if inside.all() or not inside.any():
        return Block(tuple(columns), rows)
    outside = tuple(np.array(rows)[~inside].tolist())
    kept = (replace(c, source=c.values[inside], left_out=outside) for c in columns)
    return Block(tuple(kept), np.array(rows)[inside].tolist())


def _headers(line: str, separator: str | None, width: int, number: int) -> list[str]:
    """COMSOL neither quotes every comma in a title, nor keeps long titles two spaces apart."""
    line = line.removeprefix('"' * line.startswith('"%')).lstrip("% ").rstrip(",;")
    if separator:
        try:
            cells = next(csv.reader([line], delimiter=separator), [])
        except csv.Error:
            cells = []
        ways = [cells, list(_rejoined(cells, separator))]
    else:
        wide = re.split(r"\s{2,}|\t", line)
        ways = [wide, *([h for part in wide for h in _parted(part, n)] for n in (False, True))]
    for headers in ways:
        if len(headers) == width:
            return [header.strip() for header in headers]
    if len(ways[-1]) > width and separator:
        raise cut_short(f"line {number}: has {width} numbers under {len(ways[-1])} titles")
    raise InputError(
        f"line {number}: the titles above it cannot be told apart for its {width} columns. "
        "Export the table as CSV."
    )


def _rejoined(cells: list[str], separator: str) -> Iterator[str]:
    """A comma inside a title has a space after it, or is within brackets."""
    held: list[str] = []
    depth = 0
    for cell in cells:
        if held and depth <= 0 and not cell.startswith(" "):
            yield separator.join(held)
            held, depth = [], 0
        held.append(cell)
        depth += cell.count("(") - cell.count(")")
    yield separator.join(held)


def _parted(text: str, bare: bool) -> Iterator[str]:
    """A title ends with its unit or its last setting; if `bare`, with any word."""
    words, start, depth = text.split(" "), 0, 0
    for n, word in enumerate(words):
        depth += word.count("(") - word.count(")")
        following, after = [*words[n + 1 : n + 3], "", ""][:2]
        valued = "=" in word or (n > start and "=" in words[n - 1] and words[n - 1][-1] != ",")
        measured = "=" in word and after[:1] not in ("(", "@") and is_unit(following.rstrip(","))
        closes = bare or valued or (word.endswith(")") and word[0] == "(")
        continues = depth > 0 or word[-1:] in (",", ":", "@") or following[:1] in ("(", "@")
        if not following or (closes and not continues and not measured):
            yield " ".join(words[start : n + 1])
            start, depth = n + 1, 0


def _series(header: str, values: Array) -> Series:
    """From a title such as `emw.Ez (V/m) @ 2: freq=1E9 Hz, slot=38 mm`."""
    title, _, tail = header.partition(" @ ")
    if leading := _LEADING_PAIRS.match(title):
        title, tail = title[leading.end() :], leading[0] + tail
    settings = [setting(name, value, si=True) for name, value in _PAIR.findall(tail)]
    if tail and not settings:
        settings = [setting("solution", tail)]
    placed = tuple(
        replace(s, axis=TIME if s.name == "t" else sure_axis(s.name, s.unit)) for s in settings
    )
    split = split_header(title, _UNIT)
    name, unit = split.name, split.unit
    if np.iscomplexobj(values) and not values.imag.any():
        values = values.real
    # An expression of the user's own, such as 20*log10(abs(emw.S21)), has the unit 1 too.
    if "log10(" in name.replace(" ", "") or name.endswith("dB"):
        unit = unit or ("dB" if re.match(r"[12]0 ?\* ?log10\(|.*dB$", name) else None)
    elif unit is None:
        unit = ratio_unit(name)
    return Series(name + split.tail, unit, values, header, (name, title), placed, si=unit is None)
