"""The thresholds file: a row for each tested unit."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailwave.campaign.tables import Column, Table, read_table
from tailwave.errors import InputError, suggest
from tailwave.methods.arrays import Array

MOST_UNITS = 10_000
_THRESHOLD = ("threshold", "thresholds", "threshold level", "failure threshold")
_PASSED = ("passed", "pass", "passed at", "passed level", "pass level", "last passed")
_FAILED = ("failed", "fail", "failed at", "failed level", "fail level", "first failed")
_SUMMARY = re.compile(
    r"(?:mean|average|avg|median|total|sum|count|min(?:imum)?|max(?:imum)?|"
    r"(?:st(?:andar)?d?\.? ?)(?:dev(?:iation)?)?)\W*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Thresholds:
    """Each unit's levels in `unit`: equal if exact, infinite if the test gave none.

    `rows` are their positions in `column`.
    """

    passed: Array
    failed: Array
    unit: str | None
    column: Column
    rows: Array
    warnings: tuple[str, ...]

    def fault(self, chosen: Array, message: str) -> InputError:
        """An error that names the row of the first of the `chosen` units."""
        row = self.column.rows[self.rows[chosen][0]]
        return InputError(f"{self.column.path}: row {row}: {message}")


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


def _steps(passed: Column, failed: Column, unit: str | None) -> tuple[Array, Array]:
    (low, low_sign), (high, high_sign) = (c.censored(unit, missing=True) for c in (passed, failed))
    # "<4" under passed or ">20" under failed: the unit failed at once, or never did.
    first, never = low_sign < 0, high_sign > 0
    _refuse(passed, first & never, "contradicts the level under failed. Correct one of them.")
    _refuse(
        passed,
        (low > high) & ~np.isclose(low, high, rtol=1e-12, atol=0) & ~first & ~never,
        "is above the level at which the unit failed. Swap or correct them.",
    )
    return (
        np.where(
            never, np.fmax(low, high), np.where(first, np.nan, np.where(low > high, high, low))
        ),
        np.where(first, np.fmin(low, high), np.where(never, np.nan, high)),
    )


def _levels(columns: list[Column | None], unit: str | None) -> tuple[Array, Array]:
    """NaN where a row has no such level."""
    threshold, passed, failed = columns
    steps = _steps(passed, failed, unit) if passed and failed else (np.nan, np.nan)
    if threshold is None:
        return np.asarray(steps[0]), np.asarray(steps[1])
    level, sign = threshold.censored(unit, missing=True)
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


def _listed(table: Table, chosen: Array) -> str:
    rows = [str(row) for row in np.array(table.rows)[chosen]]
    more = f" and {len(rows) - 5} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(rows[:5])}{more}"


def read_thresholds(path: Path, unit: str | None = None, name: str | None = None) -> Thresholds:
    """`name` is that of the column of thresholds, if it is not the usual one."""
    table = read_table(path, [name] if name else _THRESHOLD + _PASSED + _FAILED, MOST_UNITS)
    columns = _columns(table, name)
    present = [column for column in columns if column]
    unit = _shared_unit(present, unit)
    low, high = _levels(columns, unit)
    labels = table.columns[0].texts()
    summary = np.array([bool(_SUMMARY.fullmatch(label)) for label in labels], dtype=bool)
    empty = np.isnan(low) & np.isnan(high)
    kept = ~(summary | empty)
    if not kept.any():
        raise InputError(f"{path}: has no levels under its header. Add a row for each tested unit.")
    reasons = (
        (summary, "as a summary of the others"),
        (empty & ~summary, "for want of a level. For a unit that never failed, write it like >20"),
    )
    warnings = [
        f"{path.name}: left out {_listed(table, rows)}, {why}."
        for rows, why in reasons
        if rows.any()
    ]
    return Thresholds(
        np.where(np.isnan(low), -np.inf, low)[kept],
        np.where(np.isnan(high), np.inf, high)[kept],
        unit,
        present[0],
        np.flatnonzero(kept),
        tuple(warnings),
    )
