"""From the rows of a limit table to the unbroken parts of its line."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError, rows_named
from tailwave.readers.account import account
from tailwave.readers.limits import columns as named
from tailwave.readers.limits.columns import starts_as_number
from tailwave.readers.limits.scales import in_hertz, scaled_levels
from tailwave.readers.tables import Column, Table, read_table
from tailwave.readers.tables.numerals import numeral

MOST_BREAKPOINTS = 100_000
_EXPECTED = ("frequency", "freq", "f", "start", "stop", "level", "limit")
# The star is the standards' note that the level falls with the logarithm of the frequency.
_RANGE = re.compile(
    r"([-+−]?[\d.,]+(?:e[-+]?\d+)?[^\d]*?)\s*(?:\b(?:to|bis|à)\b|->|[-–—~→…]|\.\.+)\s*([-+−]?\d.*?)\s*\*?"
)
_WORDS_OF_A_NOTE = 4
_DASHES = ("-", "–", "—", "--")
_FOR = re.compile(r" It is the ([\w-]+) line\.$")


def _ends(column: Column) -> list[Column]:
    """Two columns, if a cell gives a range such as "66 to 56" or "0.15 - 0.5 MHz"."""
    pairs, ranged = [], False
    for cell in column.cells:
        short = isinstance(cell, str) and len(cell) < 100
        match = _RANGE.fullmatch(str(cell)) if short else None
        start, stop = (numeral(match[1].strip()), numeral(match[2])) if match else (None, None)
        # 1e-3 is one number, and "-20 -30" may end at either sign.
        if match and start and stop and not re.search(r"\d[eEdD]-|^[-−][^-]*\d ?-\d", match[0]):
            pairs.append((f"{match[1]} {'' if start.unit else stop.unit}".strip(), match[2]))
            ranged = True
        else:
            pairs.append((cell, cell))  # type: ignore[arg-type]
    return [replace(column, cells=end) for end in zip(*pairs, strict=True)] if ranged else [column]


def _numeric(columns: list[Column]) -> Array:
    """(columns, rows)"""
    return np.array([list(map(starts_as_number, column.texts())) for column in columns], bool)


def _records(table: Table, frequencies: list[Column], levels: list[Column]) -> Table:
    """A row with frequencies is data whatever its label, unless they are out of turn, or the sum
    or the mean of the others."""
    data = np.asarray(_numeric(frequencies).all(axis=0))
    # "1) At the mains port" is a note.
    words = np.array([len(text.split()) for text in frequencies[0].texts()])
    data &= _numeric(levels).any(axis=0) | (words < _WORDS_OF_A_NOTE)
    if len(frequencies) == 2 and len(table) > 2:
        starts = [numeral(text) for text in frequencies[0].texts()]
        *above, last = [(n and n.value(n.decimal_mark or ".")) or 0.0 for n in starts]
        data[-1] &= not np.isclose(last, [np.sum(above), np.mean(above)], rtol=1e-3).any()
    if len(frequencies) == 1 and len(_ends(frequencies[0])) == 1 and data.any():
        column = table.with_unit(frequencies[0], "Hz").taken(np.flatnonzero(data).tolist())
        hertz = replace(column, header_unit="" if column.row_units else "Hz").numbers("Hz")
        hertz *= -1 if np.sign(np.diff(hertz)[:3]).sum() < 0 else 1
        data[data] = hertz >= np.maximum.accumulate(hertz)
    # A level beside "above 960" is no note, and is refused for its frequency.
    data |= _numeric(levels).any(axis=0) & np.array(
        [bool(re.match(r"\D+\d", text)) for text in frequencies[0].texts()], bool
    )
    table = table.records(*frequencies, *levels, data=data)
    headers = {column.header for column in (*frequencies, *levels)}
    return table.without(np.all([c.empty for c in table.columns if c.header in headers], axis=0))


def _blanks(
    table: Table, levels: list[Column], blank: Array, others: list[Column], bands: bool, each: bool
) -> list[str]:
    """A dash beside another column's level says that there is none, and so does a band's empty
    cell if `each` column is a limit. Other blanks may be slips."""
    beside = _numeric(others).any(axis=0) if others else np.zeros(len(blank), bool)
    dashed = np.array([text in _DASHES for text in levels[0].texts()], bool)
    inside = np.maximum.accumulate(~blank) & np.maximum.accumulate(~blank[::-1])[::-1]
    if blank.all() or (gaps := blank & inside & ~((dashed | beside) & bands)).any():
        raise levels[0].fault(
            0 if blank.all() else int(gaps.argmax()),
            "has no level. Write it, or for a line with a gap, give each band a start and a stop.",
        )
    rows = np.array(table.rows)[blank & ~((dashed | (each and bands)) & beside)].tolist()
    return [
        f"{table.path.name}: column '{levels[0].header}' has no level in {rows_named(rows)}, so "
        "nothing is judged there. Write the level, or remove the row."
    ] * bool(rows)


def _parts(edges: Array, levels: Array) -> list[list[int]]:
    """The bands that follow each other without a gap. Both arguments are (2, bands)."""
    parts: list[list[int]] = []
    open_at: dict[str, list[list[int]]] = {}
    for band in np.lexsort((levels[0], edges[1], edges[0])).tolist():
        start, stop = (f"{edge:.12g}" for edge in edges[:, band])
        if not open_at.get(start):
            parts.append([])
            open_at[start] = [parts[-1]]
        part = open_at[start].pop()
        edges[0, band] = edges[1, part[-1]] if part else edges[0, band]
        part.append(band)
        open_at.setdefault(stop, []).append(part)
    return parts


def _line(frequencies: list[Column], edges: Array, levels: Array, given: Array) -> dict[str, Any]:
    """The rows that are `given`, as breakpoints."""
    edges, levels = edges[:, given], np.broadcast_to(levels, edges.shape)[:, given]
    starts: list[int] = []
    if len(edges) == 2 and len(gaps := np.flatnonzero(edges[0, 1:] != edges[1, :-1])):
        first, second = frequencies
        if first.header != second.header and not named.are_edges(frequencies):
            raise first.fault(
                given[gaps[0] + 1],
                "this band does not start where the last one stops. If there are gaps, name this "
                f"column 'start', and '{second.header}' 'stop'.",
            )
        if (wrong := edges[0] >= edges[1]).any():
            raise second.fault(given[wrong.argmax()], "the band must stop above its start.")
        parts = _parts(edges, levels)
        order = np.concatenate(parts)
        edges, levels = edges[:, order], levels[:, order]
        starts = np.cumsum([2 * len(part) for part in parts[:-1]]).tolist()
    line = {"frequency": edges.T.ravel().tolist(), "level": levels.T.ravel().tolist()}
    return line | ({"breaks": starts} if starts else {})


def _breakpoints(
    table: Table,
    side: str,
    column: str | None,
    unit: str | None,
    frequency_unit: str | None,
    picked: tuple[list[Column], str] | None = None,
) -> dict[str, Any]:
    """Of the `column`, or of those `picked` for a detector, or else of the limit."""
    path = table.path

    def laid_out(table: Table) -> tuple[list[Column], list[Column], list[str]]:
        frequencies = named.frequency_columns(table)
        if column is not None:
            levels, doubt = named.called(table, frequencies, column), ""
        elif picked:
            headed = {each.header: each for each in table.columns}
            levels, doubt = [headed[each.header] for each in picked[0]], picked[1]
        else:
            levels, doubt = named.level_columns(table, frequencies, side)
        if len(frequencies) == 2 and named.STOP.within(frequencies[0].name):
            frequencies.reverse()
        return frequencies, levels, [doubt] * bool(doubt)

    table = _records(table, *laid_out(table)[:2])
    frequencies, levels, cautions = laid_out(table)
    said = f" It is the {own} line." if (own := named.detector_named(levels[0])) else ""
    others = [c for c in named.may_be_levels(table, frequencies) if c not in levels]
    spare = len(table.columns) > len(frequencies) + len(levels)
    frequencies = frequencies if len(frequencies) == 2 else _ends(frequencies[0])
    levels = levels if len(levels) == 2 else _ends(levels[0])
    if len(levels) > len(frequencies):
        raise InputError(
            f"{path}: column '{levels[0].header}' has a slope from one level to another, and the "
            "rows have one frequency. Give each a start and a stop."
        )
    scaled = [scaled_levels(table, each, unit) for each in levels]
    levels, doubts = [each for each, _ in scaled], [text for _, texts in scaled for text in texts]
    stated = levels[0].unit or levels[-1].unit
    bands = len(frequencies) == 2
    level = np.array([each.numbers(stated, missing=spare or bands) for each in levels])
    levels[-1].refuse(np.isnan(level[0]) != np.isnan(level[-1]), "needs a level at both ends.")
    edges, unsure = in_hertz(table, frequencies, frequency_unit, stated or unit)
    blank = np.isnan(level[0])
    cautions += [*doubts, *unsure, *_blanks(table, levels, blank, others, bands, bool(picked))]
    line = _line(frequencies, edges, level, np.flatnonzero(~blank))
    header = "' to '".join(dict.fromkeys(each.header for each in levels))
    left_out = sorted([*table.dropped, *np.array(table.rows)[blank].tolist()])
    shown = np.array(line["level"]), np.array(line["frequency"])
    return line | {
        "unit": stated,
        "cautions": list(dict.fromkeys([*table.cautions, *cautions])),
        "read": account(path.name, header, stated or unit, *shown, left_out) + said,
    }


def detector_of(line: Mapping[str, Any]) -> str | None:
    """The one that its column names. Only the account holds it: a key of its own would make the
    table differ from the one in an older store."""
    return said[1] if (said := _FOR.search(line.get("read", ""))) else None


def read_lines(
    path: Path,
    side: str,
    column: str | None = None,
    unit: str | None = None,
    frequency_unit: str | None = None,
    detector: str | None = None,
) -> dict[str | None, dict[str, Any]]:
    """The table's one line under None, or else a line for each detector that has a column.

    A line has lists of `frequency` in Hz and of `level`, the `unit` if the table states one, the
    `cautions` that could change a verdict, and how it was `read`. One of several parts has
    `breaks`: the index at which each further part starts.

    A row is a breakpoint, or a band if it has two frequencies. `side` is upper or lower, and the
    arguments after it are the keys of `[limit]`.
    """
    table = read_table(path, (*_EXPECTED, side, column or side), MOST_BREAKPOINTS)
    if not len(table):
        raise InputError(f"{path}: has no rows under its header. Add the breakpoints.")
    picks = {} if column else named.by_detector(table, named.frequency_columns(table), side)
    if not picks:
        return {None: _breakpoints(table, side, column, unit, frequency_unit)}
    lines: dict[str | None, dict[str, Any]] = {
        own: _breakpoints(table, side, None, unit, frequency_unit, picks[own])
        for own in ([detector] if detector in picks else picks)
    }
    bare = [own for own in picks if own in lines and not lines[own]["unit"]]
    if not unit and 0 < len(bare) < len(lines):
        raise InputError(
            f"{path}: column '{picks[bare[0]][0][0].header}' states no unit, and another does. "
            "Write it in the header, or give it as unit in [limit]."
        )
    return lines
