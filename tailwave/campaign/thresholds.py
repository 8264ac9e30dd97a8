"""The thresholds file: a row for each tested unit."""

from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np

from tailwave.campaign.tables import Column, Table, read_table
from tailwave.errors import InputError, rows_named, suggest
from tailwave.methods.arrays import Array

MOST_UNITS = 10_000
_THRESHOLD = ("threshold", "thresholds", "threshold level", "failure threshold")
_PASSED = ("passed", "pass", "passed at", "passed level", "pass level", "last passed")
_FAILED = ("failed", "fail", "failed at", "failed level", "fail level", "first failed")


@dataclass(frozen=True)
class Thresholds:
    """Each unit's levels in `unit`, equal if exact and infinite if the test gave none."""

    path: Path
    rows: tuple[int, ...]
    passed: Array
    failed: Array
    unit: str | None
    warnings: tuple[str, ...]

    def row(self, chosen: Array) -> str:
        """That of the first of the `chosen` units."""
        return f"row {self.rows[chosen.argmax()]}"


def _refuse(column: Column, wrong: Array, message: str) -> None:
    if wrong.any():
        index = int(wrong.argmax())
        raise column.fault(index, f"'{column.texts()[index]}' {message}")


def _columns(table: Table, name: str | None) -> list[Column | None]:
    if name is not None:
        return [table.column(name), None, None]
    threshold, passed, failed = (table.find(*names) for names in (_THRESHOLD, _PASSED, _FAILED))
    if (passed is None) != (failed is None):
        lacking = "passed" if passed is None else "failed"
        raise InputError(
            f"{table.path}: has no column '{lacking}'. Give both 'passed' and 'failed', "
            "or only 'threshold'."
        )
    if threshold is None and passed is None:
        names = [column.name for column in table.columns]
        near = suggest("threshold", names)
        raise InputError(
            f"{table.path}: needs a column 'threshold', or the columns 'passed' and 'failed'. "
            + (near if near.startswith("Did") else f"It has: {', '.join(names[:10])[:200]}.")
        )
    return [threshold, passed, failed]


def _shared_unit(columns: list[Column], declared: str | None) -> str | None:
    stated = [column.unit for column in columns if column.unit]
    if declared and stated and declared != stated[0] and len(stated) < len(columns):
        bare = next(column for column in columns if not column.unit)
        raise InputError(
            f"{bare.path}: column '{bare.header}' may be in {stated[0]} or in {declared}. "
            "Add its unit to its name."
        )
    return declared or next(iter(stated), None)


def _read(column: Column, unit: str | None, may_be_infinite: bool = False) -> tuple[Array, Array]:
    """An empty cell has a meaning here, so a spreadsheet's error must not pass for one."""
    texts = [text.lower() for text in column.texts()]
    broken = [
        t[:1] == "#" or ("inf" in t and not (may_be_infinite and "-" not in t)) for t in texts
    ]
    _refuse(column, np.array(broken), "is not a number. Write the level, or leave the cell empty.")
    return column.censored(unit, missing=True)


def _steps(passed: Column, failed: Column, unit: str | None) -> tuple[Array, Array]:
    (low, low_sign), (high, high_sign) = _read(passed, unit), _read(failed, unit, True)
    # "<4" under passed or ">20" under failed: the unit failed at once, or never did.
    first, never = low_sign < 0, high_sign > 0
    _refuse(passed, first & never, "contradicts the level under failed. Correct one of them.")
    _refuse(
        passed,
        (low > high) & ~np.isclose(low, high, rtol=1e-12, atol=0) & ~first & ~never,
        "is above the level at which the unit failed. Swap or correct them.",
    )
    return (
        np.select([never, first, low > high], [np.fmax(low, high), np.nan, high], low),
        np.select([first, never], [np.fmin(low, high), np.nan], high),
    )


def _levels(columns: list[Column | None], unit: str | None) -> tuple[Array, Array]:
    """NaN where a row has no such level."""
    threshold, passed, failed = columns
    steps = _steps(passed, failed, unit) if passed and failed else (np.nan, np.nan)
    if threshold is None:
        return np.asarray(steps[0]), np.asarray(steps[1])
    level, sign = _read(threshold, unit)
    low, high = np.where(sign < 0, np.nan, level), np.where(sign > 0, np.nan, level)
    outside = (low > steps[1]) | (high < steps[0])
    _refuse(threshold, outside, "is not between passed and failed. Correct or remove one of them.")
    copied = (sign == 0) & ((level == steps[0]) | (level == steps[1])) & (steps[0] != steps[1])
    _refuse(
        threshold,
        copied,
        "repeats a level of passed or failed, and would count as exact. Empty one or the other.",
    )
    return np.fmax(low, steps[0]), np.fmin(high, steps[1])


def _left_out(table: Table, chosen: Array, why: str) -> list[str]:
    rows = list(compress(table.rows, chosen))
    return [f"{table.path.name}: left out {rows_named(rows)}, {why}."] if rows else []


def _ignored(table: Table) -> list[str]:
    """Columns that would change what the levels mean."""
    return [
        f"{table.path.name}: column '{column.header}' is ignored. Give each unit a row of its own, "
        "and write >20 for one that never failed."
        for column in table.columns
        if column.name.lower() in ("censored", "censoring", "count", "quantity", "qty")
    ]


def read_thresholds(path: Path, unit: str | None = None, name: str | None = None) -> Thresholds:
    """`name` is that of the column of thresholds, if it is not the usual one."""
    whole = read_table(path, [name] if name else _THRESHOLD + _PASSED + _FAILED, MOST_UNITS)
    summary = whole.summaries()
    table = whole.without(summary)
    columns = _columns(table, name)
    unit = _shared_unit([column for column in columns if column], unit)
    low, high = _levels(columns, unit)
    empty = np.isnan(low) & np.isnan(high)
    if empty.all():
        raise InputError(f"{path}: has no levels under its header. Add a row for each tested unit.")
    warnings = (
        *_left_out(whole, summary, "as a summary of the others"),
        *_left_out(table, empty, "for want of a level. For a unit that never failed, write >20"),
        *_ignored(table),
    )
    return Thresholds(
        path,
        tuple(compress(table.rows, ~empty)),
        np.where(np.isnan(low), -np.inf, low)[~empty],
        np.where(np.isnan(high), np.inf, high)[~empty],
        unit,
        warnings,
    )
