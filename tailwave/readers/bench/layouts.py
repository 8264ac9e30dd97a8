"""Which columns of a bench sheet hold its levels."""

import re
from dataclasses import dataclass, replace

from tailwave.core.units import alike, convert
from tailwave.errors import InputError, suggest
from tailwave.readers.bench.counts import tallies
from tailwave.readers.bench.headings import (
    STRESSES,
    USUAL,
    Kind,
    heading_number,
    kind_of,
    mostly_numbers,
    name_and_unit,
    without_frequency,
)
from tailwave.readers.bench.meanings import verdict
from tailwave.readers.tables import Column, Table
from tailwave.readers.tables import vocabulary as words
from tailwave.readers.tables.surroundings import titled_unit
from tailwave.readers.tables.ticks import flags
from tailwave.readers.tables.words import Words, key

_HIGHEST = Words("max*, highest, limit, höchst*")


@dataclass(frozen=True)
class ColumnGroup:
    """The columns of one frequency or one unit, or all that a sheet has.

    With `applied`, the column `threshold` has the levels that were applied, and needs an outcome.
    A `step` is a column of outcomes under a header that is the level, such as "20 V/m".
    `reach` has the highest level that was applied, which a unit without a threshold survived.
    """

    threshold: Column | None = None
    passed: Column | None = None
    failed: Column | None = None
    step: Column | None = None
    reach: Column | None = None
    applied: bool = False
    frequency: float | None = None
    serial: str = ""

    @property
    def columns(self) -> list[Column]:
        return list(filter(None, (self.threshold, self.passed, self.failed, self.step, self.reach)))


def _is_usual(column: Column, kind: Kind) -> bool:
    return key(name_and_unit(column.header).name) in USUAL.get(kind, ())


def _only(table: Table, found: list[Column], kind: Kind) -> Column | None:
    """One with a usual name comes before any other."""
    found = [column for column in found if _is_usual(column, kind)] or found
    if len(found) > 1:
        raise InputError(
            f"{table.path}: columns '{found[0].header}' and '{found[1].header}' could both be "
            f"'{kind}'. Rename or remove one, or choose with column = \"…\" (--column)."
        )
    return next(iter(found), None)


def _holds_levels(column: Column) -> bool:
    return mostly_numbers(column) and (flags(column) is None or not any(column.cells))


def _series(table: Table, columns: list[Column]) -> ColumnGroup | None:
    def named(kind: Kind) -> list[Column]:
        return [column for column in columns if kind_of(column.header) == kind]

    thresholds = [c for c in named("threshold") if _is_usual(c, "threshold") or _holds_levels(c)]
    applied = [c for c in named("level") if mostly_numbers(c) and any(c.cells)]
    if (applied or thresholds) and tallies(columns):
        return ColumnGroup(
            _applied(table, applied) or _only(table, thresholds, "threshold"), applied=True
        )
    alone = not thresholds and not applied
    passed, failed = (
        [c for c in named(kind) if _holds_levels(c) or (alone and _is_usual(c, kind))]
        for kind in ("passed", "failed")
    )
    if passed and not failed:
        failed = [
            c for c in thresholds if words.FAILED.within(c.name) and not _is_usual(c, "threshold")
        ]
        thresholds = [c for c in thresholds if c not in failed]
    if passed and failed:
        steps = _only(table, passed, "passed"), _only(table, failed, "failed")
        return ColumnGroup(_only(table, thresholds, "threshold"), *steps)
    kind: Kind = "passed" if passed else "failed"
    if not applied and any(_is_usual(c, kind) and any(c.cells) for c in passed or failed):
        raise InputError(
            f"{table.path}: has no column '{'failed' if passed else 'passed'}'. Give both 'passed' "
            "and 'failed', or only 'threshold'."
        )
    reach = [column for column in applied if _HIGHEST.within(column.name)]
    if reach and (found := thresholds or failed):
        return ColumnGroup(_only(table, found, "threshold"), reach=reach[0])
    if thresholds:
        return ColumnGroup(_only(table, thresholds, "threshold"))
    return ColumnGroup(_applied(table, applied), applied=True) if applied else None


def _applied(table: Table, found: list[Column]) -> Column | None:
    varied = [column for column in found if len(set(column.cells)) > 1] or found
    return _only(table, [column for column in varied if column.header_unit] or varied, "level")


def _by_frequency(table: Table, columns: list[Column]) -> list[ColumnGroup]:
    """Headers such as "threshold @ 80 MHz", "80 MHz", or 80 under a title in MHz."""
    groups: dict[float, list[Column]] = {}
    for column in columns:
        frequency = without_frequency(column.header)[1]
        if (number := heading_number(column)) and not number[1] and mostly_numbers(column):
            titles = [*table.titles, f"({table.columns[0].header_unit})", table.columns[0].header]
            unit = titled_unit(column, titles, ["Hz"])
            frequency = convert(number[0], unit, "Hz") if unit else None
        if frequency:
            groups.setdefault(frequency, []).append(column)
    found = []
    for frequency, group in groups.items():
        bare = [c for c in group if heading_number(c) or not name_and_unit(c.header).name]
        if series := _series(table, group) or (
            bare and ColumnGroup(_only(table, bare, "threshold"))
        ):
            applied = series.applied and len(group) > 1
            found.append(replace(series, frequency=frequency, applied=applied))
    return found


def _by_step(columns: list[Column]) -> list[ColumnGroup]:
    """A column of passes and failures for each level."""
    steps = [
        column
        for column in columns
        if (number := heading_number(column))
        and (not number[1] or alike(number[1], STRESSES))
        and (not mostly_numbers(column) or not any(column.cells))
    ]
    told = any(verdict(text) for column in steps for text in set(column.texts()))
    return [ColumnGroup(step=column) for column in steps] if told and len(steps) > 1 else []


def _by_unit(columns: list[Column]) -> list[ColumnGroup]:
    """A row for each frequency, and a column for each unit."""
    if not any(kind_of(column.header) == "frequency" for column in columns):
        return []
    units = [
        column
        for column in columns
        if mostly_numbers(column)
        and not any(w.within(column.name) for w in (words.STATISTIC, words.INCIDENTAL))
        and not words.REQUIREMENT.within(column.name)
        and (
            re.fullmatch(r"[^\W\d]{0,4}[-_# ]*\d[\w-]*", column.name)
            or (words.SERIAL.start(column.name) and re.search(r"(?:\d|\b[A-Z])$", column.name))
        )
    ]
    return [ColumnGroup(column, serial=column.name) for column in units] if len(units) > 1 else []


def layout(table: Table, columns: list[Column], name: str | None) -> list[ColumnGroup]:
    """`columns` are those without a role, and `name` is the one that the user chose, if any."""
    if name is not None:
        header = table.column(name).header
        chosen = next(column for column in table.columns if column.header == header)
        applied = kind_of(header) != "threshold"
        return [ColumnGroup(chosen, applied=applied, frequency=without_frequency(header)[1])]
    plain = [column for column in columns if not without_frequency(column.header)[1]]
    swept = _by_frequency(table, columns)
    # Beside thresholds by frequency, a plain one is their least. Beside one, it is the threshold.
    series = None if len(swept) > 1 else _series(table, plain)
    if series and not series.applied:
        return [series]
    if found := swept or _by_step(columns) or ([series] if series else _by_unit(columns)):
        return found
    raise lacking(table)


def lacking(table: Table) -> InputError:
    names = [column.name for column in table.columns]
    near = suggest("threshold", names)
    return InputError(
        f"{table.path}: needs a column 'threshold', or the columns 'passed' and 'failed', or a "
        "level and a result. "
        + (near if near.startswith("Did") else f"It has: {', '.join(names[:10])[:200]}.")
        + ' To name the column of thresholds, set column = "…" (--column).'
    )
