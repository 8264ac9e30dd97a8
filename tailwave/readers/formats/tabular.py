"""Tables of results: HFSS's reports, long and wide, CST's result navigator, and anyone's own."""

import csv
import math
import re
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from tailwave.core.arrays import Array
from tailwave.core.response import FREQUENCY, TIME
from tailwave.core.units import (
    alike,
    amplitude_of,
    is_decibel,
    known_unit,
    measures,
    scale_of,
    split_header,
)
from tailwave.core.units.names import Header, ratio_unit
from tailwave.errors import InputError
from tailwave.readers.formats.names import is_counter, likely_axis, sure_axis
from tailwave.readers.formats.series import FACTOR, LONGEST_NAME, Block, Series, Sheet, setting
from tailwave.readers.formats.text import (
    TitledNumbers,
    check_ending,
    check_last_number,
    cut_short,
    first_line,
)
from tailwave.readers.tables import Column, Table, read_table
from tailwave.readers.tables.writing import unguard

Tidy = Callable[[Table], Table]
HFSS = "HFSS report"
# HFSS writes `mag(S(2,1)) [] - slot='38mm' Phi='0deg'`, and `export` writes `S21 @ 5e6 Hz []`.
_REPORTED = re.compile(r"(.*?\S) ?\[([^\[\]]*)\](?: - (.+))?", re.DOTALL)
_VARIATION = re.compile(r"([^\s=']+)='([^']*)'")
_EXPORTED = re.compile(r"(.+?) @ ((?:[^@=]+=)?[-\d.][^@]*)")
_FUNCTIONS = re.compile(r"(?i)re|im|real|imag|mag|abs|arg|ph(?:ase)?|ang_\w+|[vi]?db\d*|v[mpri]")
# No person keeps a table with more, and the care that typed cells get would take minutes.
_MANY_SAMPLES = 2000
_LONG_RECORD = 1_000_000  # characters of a signal over time, likewise
_CALL = re.compile(rf"(?i)(?:{_FUNCTIONS.pattern[4:]}|[vi]\w?)\(.*\)(?: ?\[\])?$")
_CONDITION = re.compile(r"\d[\d.,]*[ -]?(?!dB)[^\W\d][^\d]*")
_LIKE_A_UNIT = re.compile(r"(?i)[pnuµμmk]\W?(?:volt|amp|watt|[vaw](?![a-z]))")
_PROBES = {"v": "V", "i": "A"}


def read(path: Path, text: str | None, wanted: Collection[str], tidy: Tidy | None) -> Sheet:
    """`text` is that of the file, unless it is a workbook. `wanted` helps to find the header."""
    line = first_line(text or "").strip()
    headers = _report_headers(line)
    if text and headers:
        check_ending(text)
        try:
            # Nearly every report is numbers alone, which need none of the care that typed cells do.
            section = TitledNumbers([], text[len(first_line(text)) + 1 :], 2)
            table = section.matrix(len(headers), "\t" if '"\t"' in line else ",")
            if len(table) and table.dtype.kind == "f":
                columns = [_described(h, table[:, n]) for n, h in enumerate(headers)]
                return Sheet(HFSS, [Block(tuple(columns), section.rows(len(table)), marked=False)])
        except InputError:
            pass
    elif text:
        check_last_number(text)
        if len(text) > _LONG_RECORD and not tidy and (sheet := _record(path, text, wanted)):
            return sheet
    samples: list[Column] = []
    if text and line.count(" @ ") > _MANY_SAMPLES and line.endswith("seconds"):
        found, samples = _exported(path, text)
    else:
        found = read_table(path, [*wanted, *(f"${name}" for name in wanted)])
    navigator = bool(found.columns) and found.columns[0].name.lower().endswith("run id")
    if navigator:
        found = _without_current_run(found)
    found = (tidy or _with_units_beside)(found)
    kept = [row - 2 for row in found.rows]
    columns = [_worded(_typed(column, wanted), wanted) for column in found.columns]
    columns += [_described(column.header, column.taken(kept)) for column in samples]
    reported = bool(headers) or any(" - " in c.header and c.settings for c in columns)
    name = HFSS if reported else "CST result navigator" if navigator else "table"
    block = Block(tuple(columns), found.rows, marked=False)
    return Sheet(name, [block], not reported, found.titles, found.cautions)


def _record(path: Path, text: str, wanted: Collection[str]) -> Sheet | None:
    """Signals over rising time, if one line of titles is followed by numbers alone."""
    line, _, body = text.partition("\n")
    separator = next((mark for mark in ";\t," if mark in line), ",")
    columns = []
    try:
        for header in map(str.strip, next(csv.reader([line], delimiter=separator), [])):
            split = split_header(header)
            column = Column(path, header, split.name, split.typed, (1.0,), (2,), separator, set)
            columns.append(_worded(_typed(column, wanted), wanted))
        axes = [likely_axis(c.name, c.unit) or is_counter(c.name) for c in columns]
        if len(axes) < 2 or axes[0] != TIME or any(axes[1:]) or any(c.settings for c in columns):
            return None
        section = TitledNumbers([], body, 2)
        table = section.matrix(len(columns), separator)
    except (InputError, csv.Error):
        return None
    if table.dtype.kind != "f" or not len(table) or not (table[1:, 0] >= table[:-1, 0]).all():
        return None
    # What each title makes of a 1 is its factor.
    time, *others = (replace(c, source=table[:, n] * c.values[0]) for n, c in enumerate(columns))
    return Sheet("table", [Block((replace(time, axis=TIME), *others), section.rows(len(table)))])


def _exported(path: Path, text: str) -> tuple[Table, list[Column]]:
    """What `export` wrote, and apart from it the samples, which may be more than a table holds."""
    try:
        titles, *body = filter(None, csv.reader(text.splitlines(keepends=True)))
        cells = list(zip(titles, *body, strict=True))
    except (csv.Error, ValueError):
        raise cut_short("its rows are not all as long as its header") from None
    rows = tuple(range(2, len(body) + 2))
    others, samples = list[Column](), list[Column]()
    for title, *own in cells:
        header = unguard(title)
        sample = " @ " in header
        split = Header(header) if sample else split_header(header)
        column = Column(path, header, split.name, split.typed, tuple(own), rows, ",", lambda: {"."})
        (samples if sample else others).append(column)
    return Table(path, tuple(others), rows), samples


def _with_units_beside(table: Table) -> Table:
    """A column of units holds for the numbers that it stands beside."""
    return replace(table, columns=tuple(map(table.with_unit, table.columns)))


def _report_headers(line: str) -> list[str]:
    """The titles, if all are quoted and have their unit in square brackets."""
    if not (line.startswith('"') and line.endswith('"')):
        return []
    cells = re.split(r'"[,\t]"', line[1:-1])
    fits = all(
        len(cell) <= LONGEST_NAME
        and '"' not in cell
        and (_REPORTED.fullmatch(cell) or is_counter(cell))
        for cell in cells
    )
    return cells if fits and "[" in line else []


def _without_current_run(table: Table) -> Table:
    """The navigator lists the model as it stands as run 0, beside the run that it repeats."""
    current = [text.partition(" ")[0].rstrip(":") == "0" for text in table.columns[0].texts()]
    blank = any(c.cells[n] == "" for c in table.columns for n, zero in enumerate(current) if zero)
    return table.without(current) if blank and not all(current) else table


def _described(header: str, source: Column | Array) -> Series:
    """A column whose title has the form of HFSS's, or of `export`'s."""
    split = split_header(header, _REPORTED)
    name, unit, tail = split.name, split.unit, split.tail
    settings = [setting(*pair) for pair in _VARIATION.findall(tail)]
    settings = [replace(s, axis=sure_axis(s.name, s.unit)) for s in settings]
    if tail and not settings:
        name = f"{name} - {tail}"
    if exported := _EXPORTED.fullmatch(name):
        pairs = [part.rpartition("=") for part in exported[2].split(", ")]
        places = [replace(setting(n or FREQUENCY, v), axis=n or FREQUENCY) for n, _, v in pairs]
        if all(p.numeric and (p.axis != FREQUENCY or measures(p.unit, "Hz")) for p in places):
            name, settings = exported[1], places
    if unit is None:
        unit = "deg" if name.startswith(("ang_deg(", "cang_deg(")) else ratio_unit(name)
    return Series(name, unit, source, header, settings=tuple(settings))


def _typed(column: Column, wanted: Collection[str]) -> Series:
    """The end of a name such as dB(S(1,1)), V(in) or an output's own `peak_V` is no unit."""
    header = column.header
    bare = replace(column, name=header, header_unit="")
    if header in wanted and re.search(r"\w\[\d+\]$", header):
        return _whole(bare)
    if len(header) <= LONGEST_NAME and ("'" in header or " @ " in header):
        described = _described(header, bare)
        if described.settings:
            return described
    try:
        unit = column.unit
    except InputError:
        if header.endswith("]") and len(header) <= LONGEST_NAME and "'" not in column.header_unit:
            # A unit that a table may not have, such as cel, may be one of HFSS's.
            described = _described(header, bare)
            if described.unit != column.header_unit:
                return described
            if column.header_unit:
                return Series(column.name, None, column, header)
        return _whole(bare)
    if column.name != header and header.endswith(")") and f"{column.name}(" in header:
        probe = _PROBES.get(column.name.lower())
        named = probe and not (measures(unit, probe) or is_decibel(unit))
        if named or (_FUNCTIONS.fullmatch(column.name) and not measures(unit, "deg")):
            return _whole(bare)
    bracketed = header.endswith("]") or " (" in header
    if header in wanted and column.name != header and not bracketed:
        return _whole(bare)
    if unit is None and header.endswith("[]"):
        unit = ratio_unit(column.name)
    return Series(column.name, unit, column, header)


def _worded(series: Series, wanted: Collection[str]) -> Series:
    """With what all the words of its header say of its scale. Its name stays as it is."""
    column, title, unit = series.source, series.title, series.unit
    if not isinstance(column, Column) or series.settings or _CALL.match(title):
        return series
    if not series.numeric or (unit and series.name != title and series.name in wanted):
        return series
    scale = scale_of(f"{title} ({column.under})" if column.under else title)
    if scale.unit and _says_more(scale.unit, unit, title):
        unit, column = scale.unit, replace(column, header_unit=scale.unit)
    unread = [w for w in dict.fromkeys([*scale.unread, *column.unread]) if _bears(w, unit, title)]
    if unit is None and not unread and _LIKE_A_UNIT.match(typed := split_header(title).typed):
        unread = [typed]
    sure = scale.factor == 1 or not (math.isnan(scale.factor) or is_decibel(unit))
    column = replace(column, factor=scale.factor if sure else 1.0)
    return replace(series, unit=unit, source=column, unread=(*unread, *[FACTOR] * (not sure)))


def _says_more(worded: str, unit: str | None, title: str) -> bool:
    """Whether the unit in the words of `title` replaces the one at its end, if that has any."""
    if unit is None:
        # A lone letter may be an index, as in v_a. CM is a mode, and NF a noise figure.
        usual = is_decibel(worded) or "/" in worded or alike(worded, ("V", "A", "W", "Hz"))
        bracketed = re.search(rf"\s[(\[]{re.escape(worded)}[)\]]", title)
        return bool(bracketed) or (len(worded) > 1 and (usual or title.endswith(worded)))
    level = is_decibel(worded) and (unit == "dB" or not is_decibel(unit))
    # The end of "E_mV_m" is only a part of the unit, and "dBuV QP" is more than the unit.
    part = known_unit(unit) and "/" in worded and "/" not in unit
    return bool(
        level
        or part
        or (is_decibel(worded) and unit.startswith(f"{worded} ") and not amplitude_of(unit))
    )


def _bears(word: str, unit: str | None, title: str) -> bool:
    """Whether a `word` of `title` that is unread may bear on numbers in `unit`."""
    if _CONDITION.fullmatch(word):  # "E at 3 m", which only matters if it was taken for the unit.
        return unit is not None and title.endswith(word)
    other = unit and known_unit(word) and not (is_decibel(word) or alike(word, [unit]))
    return (len(word) > 1 or word == "%") and word not in (unit or "") and not other


def _whole(column: Column) -> Series:
    try:
        unit = column.unit
    except InputError:  # Its cells are words, which only matters if it is asked for.
        unit = None
    return Series(column.header, unit, column)
