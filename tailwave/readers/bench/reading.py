"""Reading a bench sheet, step by step, and saying how it was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.numbers import hertz as in_hertz
from tailwave.core.units import is_decibel
from tailwave.errors import InputError
from tailwave.readers.account import account
from tailwave.readers.bench.counts import row_counts
from tailwave.readers.bench.headings import USUAL, as_level, kind_of, recognised
from tailwave.readers.bench.identity import Identity, check_frequencies, identify
from tailwave.readers.bench.layouts import ColumnGroup, layout
from tailwave.readers.bench.levels import NEVER_FAILED, levels_of, shared_unit
from tailwave.readers.bench.pooling import Pooled, pool
from tailwave.readers.bench.series import of_series, of_step, step_levels
from tailwave.readers.bench.sheet import BenchSheet, Role, Tests
from tailwave.readers.tables import Column, Table, read_table
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.table import left_out
from tailwave.readers.tables.validity import only_valid
from tailwave.readers.tables.words import Words

MOST_UNITS = 10_000
_BAND = Words("band, service, bande, banda")
_NO_LEVELS = "has no levels under its header. Add a row for each tested unit."
_MOST_COLUMNS = 1000  # each is weighed against the others. 1% steps to 6 GHz take 435


@dataclass(frozen=True)
class ByFrequency:
    """Levels are (units, frequencies). Both are infinite where a unit was not tested."""

    hertz: Array
    passed: Array
    failed: Array


@dataclass(frozen=True)
class Thresholds:
    """Each unit's levels in `unit`, (units,): equal if exact, and infinite if the test gave none.

    Of a unit that was tested at several frequencies, they are those of its weakest. `notes` tell
    how the sheet was read.
    """

    path: Path
    rows: tuple[int, ...]
    passed: Array
    failed: Array
    unit: str | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    by_frequency: ByFrequency | None = None
    columns: tuple[str, ...] = ()
    """The headers of the levels."""
    left_out: tuple[int, ...] = ()

    def row(self, chosen: Array) -> str:
        """That of the first of the `chosen` units."""
        return f"row {self.rows[chosen.argmax()]}"

    def reading(self) -> str:
        """Such as "12 units: 7 failed, 5 survived 200 V/m (column 'result')"."""
        size, survivors = len(self.rows), self.passed[np.isinf(self.failed)]
        told = [f"{size - len(survivors):,} failed"]
        if len(survivors):
            ends = " to ".join(dict.fromkeys(f"{v:g}" for v in (survivors.min(), survivors.max())))
            told.append(f"{len(survivors):,} survived {ends} {self.unit or ''}".strip())
        how = f" ({'; '.join(self.notes)})" if self.notes else ""
        return f"{size:,} unit{'s' * (size != 1)}: {', '.join(told)}{how}"

    def account(self) -> str:
        """Of the level at which each unit failed, or else of the highest that it met."""
        named = self.columns if len(self.columns) < 4 else (self.columns[0], self.columns[-1])
        headers = ("', '" if len(self.columns) < 4 else "' to '").join(named)
        levels = np.where(np.isfinite(self.failed), self.failed, self.passed)
        hertz = self.by_frequency.hertz if self.by_frequency else ()
        line = account(self.path.name, headers, self.unit, levels, None, self.left_out)
        span = (
            f"; tested from {in_hertz(min(hertz))} to {in_hertz(max(hertz))}" if len(hertz) else ""
        )
        return line.removesuffix(".") + span


def _bands(table: Table) -> Array:
    """The rows that have a frequency and name their band or unit: there MW is no mean."""
    tuned, named = np.zeros((2, len(table)), bool)
    for column in table.columns:
        kind, texts = kind_of(column.header), column.texts()
        if kind == "frequency":
            tuned |= np.array(list(map(is_number, texts)), bool)
        elif kind == "serial" and column is not table.columns[0]:
            named |= np.array([text[-1:].isdigit() for text in texts], bool)
        elif _BAND.are(column.name):
            named |= not any(kind_of(other.header) == "serial" for other in table.columns)
    return np.asarray(tuned & named)


def _sheet(
    table: Table, name: str | None, roles: Mapping[str, Role], survived: Sequence[str]
) -> tuple[BenchSheet, list[ColumnGroup]]:
    """Without the rows that are no units, and with its columns of levels."""
    roles = {table.column(header).header: role for header, role in roles.items()}

    def laid_out(table: Table) -> tuple[BenchSheet, list[ColumnGroup]]:
        sheet = BenchSheet(table, roles, tuple(survived))
        series = layout(table, [column for column in sheet.free() if column.header], name)
        sheet.taken.update(column for each in series for column in each.columns)
        return sheet, series

    sheet, _ = laid_out(table)
    sheet, _ = laid_out(table.records(*sheet.taken, data=_bands(table)))
    return laid_out(only_valid(sheet.table, sheet.free()))


def _with_units(sheet: BenchSheet, series: ColumnGroup, declared: str | None) -> ColumnGroup:
    def stated(column: Column | None) -> Column | None:
        found = column and as_level(sheet.table, column, declared)
        if found and found.unit and column and not column.header_unit and not column.unit:
            sheet.note("units row by row" if found.row_units else f"levels in {found.unit}")
        if found and found.unread and not (declared and found.unit in (None, declared)):
            cure = "Give the unit in [susceptibility], as unit."
            sheet.warnings.append(f"{found.doubt(found.unit)} {cure}")
        elif found and found.unread and not found.unit and is_decibel(declared) != found.hints_db:
            sheet.warnings.append(f"{found.doubt(declared)} Write its unit in brackets.")
        return found

    threshold = step_levels(series.step) if series.step else series.threshold
    passed, failed = stated(series.passed), stated(series.failed)
    return replace(
        series,
        threshold=stated(threshold),
        passed=passed,
        failed=failed,
        reach=stated(series.reach),
    )


def _tests(
    sheet: BenchSheet, series: list[ColumnGroup], identity: Identity, unit: str | None, chosen: bool
) -> list[Tests]:
    if series[0].step is not None:
        levels = [levels_of(each.threshold, None, None, unit)[0] for each in series]
        tests = [of_step(sheet, s.step, v) for s, v in zip(series, levels, strict=True) if s.step]
    else:
        wide = len(series) > 1
        tests = [of_series(sheet, each, identity, unit, wide, chosen) for each in series]
    counts = row_counts(sheet, identity)
    return [replace(each, count=each.count * counts[each.index]) for each in tests]


def _warn_of_gaps(sheet: BenchSheet, tests: list[Tests]) -> list[int]:
    """Gives the rows that have no level."""
    table = sheet.table
    cells = np.zeros(len(table), int)
    for each in tests:
        cells[each.index[~np.isnan(np.fmax(each.low, each.high))]] += 1
    if not cells.any():
        raise InputError(f"{table.path}: {_NO_LEVELS}")
    rows = np.array(table.rows)
    if not cells.all():
        why = f"for want of a level. {NEVER_FAILED[:-1]}"
        sheet.warnings.append(left_out(table.path, rows[cells == 0].tolist(), why))
    if not tests[0].shots and (gaps := (cells > 0) & (cells < len(tests))).any():
        sheet.warn(
            f"an empty cell, as in row {rows[gaps][0]}, counts as not tested. {NEVER_FAILED}"
        )
    return list(rows[cells == 0].tolist())


def _say_pooling(sheet: BenchSheet, identity: Identity, pooled: Pooled) -> None:
    if not pooled.several:
        return
    column = f" (column '{identity.serials.header}')" if identity.serials else ""
    sheet.note("each unit's weakest row")
    if not identity.condition.any():
        sheet.warn(
            f"some units have several rows{column}, so each unit counts once, at its weakest. If "
            "the rows are of different units, give each its own serial."
        )


def read_thresholds(
    path: Path,
    unit: str | None = None,
    name: str | None = None,
    roles: Mapping[str, Role] | None = None,
    survived: Sequence[str] = (),
) -> Thresholds:
    """The arguments after `path` are the keys `unit`, `column`, `roles` and `survived`."""
    table = read_table(path, partial(recognised, column=name), MOST_UNITS)
    if len(table.every_column) > _MOST_COLUMNS:
        raise InputError(
            f"{path}: has {len(table.every_column):,} columns, and a table of thresholds may have "
            f"{_MOST_COLUMNS:,}. Give each unit a row."
        )
    sheet, series = _sheet(table, name, roles or {}, survived)
    if not len(sheet.table):
        raise InputError(f"{path}: {_NO_LEVELS}")
    series = [_with_units(sheet, each, unit) for each in series]
    columns = [c for s in series for c in (s.threshold, s.passed, s.failed) if c is not None]
    unit = shared_unit(columns, unit)
    identity = identify(sheet, units_in_headers=bool(series[0].serial))
    tests = _tests(sheet, series, identity, unit, chosen=name is not None)
    check_frequencies(sheet, identity)
    empty = _warn_of_gaps(sheet, tests)
    if not 0 < sum(int(each.count.sum()) for each in tests[:1]) <= MOST_UNITS:
        raise InputError(f"{path}: its counts must add up to between 1 and {MOST_UNITS:,} units.")
    pooled = pool(tests, identity)
    _say_pooling(sheet, identity, pooled)
    each = partial(np.repeat, repeats=pooled.count, axis=0)
    swept = None
    if pooled.hertz is not None:
        swept = ByFrequency(pooled.hertz, each(pooled.passed), each(pooled.failed))
    passed, failed = map(each, pooled.weakest)
    return Thresholds(
        path,
        tuple(each(np.array(sheet.table.rows)[pooled.index]).tolist()),
        passed,
        failed,
        unit,
        (*sheet.table.cautions, *sheet.warnings),
        tuple(sheet.notes),
        swept,
        tuple(column.header for column in columns),
        tuple(sorted([*sheet.table.dropped, *empty])),
    )


def read_levels_alone(path: Path, unit: str | None, name: str | None, doubt: str) -> Thresholds:
    """Each row as a unit, by its levels alone: as a store's first release read its sheet.

    `doubt` is why the sheet is refused today, and becomes a warning.
    """
    table = read_table(path, [name] if name else sum(USUAL.values(), ()), MOST_UNITS)
    table = table.records()
    columns = [table.column(name), None, None] if name else [table.find(*n) for n in USUAL.values()]
    if not any(columns):
        raise InputError(doubt)
    unit = unit or next((column.unit for column in columns if column and column.unit), None)
    low, high = levels_of(columns[0], columns[1], columns[2], unit)
    seen = ~np.isnan(np.fmax(low, high))
    cause = doubt.removeprefix(f"{path}: ")
    return Thresholds(
        path,
        tuple(np.array(table.rows)[seen].tolist()),
        np.fmax(low, -np.inf)[seen],
        np.fmin(high, np.inf)[seen],
        unit,
        (f"The stored thresholds are read by their levels alone, which may be wrong: {cause}",),
        columns=tuple(column.header for column in columns if column),
        left_out=table.dropped,
    )
