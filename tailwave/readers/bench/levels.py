"""The levels in the columns `threshold`, `passed` and `failed`, with their bounds."""

from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.units.amplitudes import amplitude_of, with_amplitude
from tailwave.errors import InputError
from tailwave.readers.bench.meanings import survived
from tailwave.readers.tables import Column
from tailwave.readers.tables.numerals import is_number

NEVER_FAILED = "For a unit that never failed, write the highest level that it met, like >20."


def shared_unit(columns: list[Column], declared: str | None) -> str | None:
    """The unit of the answer, with the kind of amplitude that the columns state."""
    stated = [column.unit for column in columns if column.unit]
    if len(stated) < len(columns) and len({*stated, declared} - {None}) > 1:
        bare = next(column for column in columns if not column.unit)
        either = " or in ".join(dict.fromkeys(filter(None, [*stated, declared])))
        raise InputError(
            f"{bare.path}: column '{bare.header}' may be in {either}. Add its unit to its name."
        )
    unit = declared or next(iter(stated), None)
    kind = next(filter(None, map(amplitude_of, stated)), "")
    return unit and with_amplitude(unit, kind)


def without_survivals(column: Column) -> Column:
    """With an empty cell for each that says "no failure" in place of a level."""
    words = {text for text in set(column.texts()) if not is_number(text) and survived(text)}
    return replace(column, cells=tuple("" if cell in words else cell for cell in column.cells))


def _read(column: Column, unit: str | None, may_be_infinite: bool = False) -> tuple[Array, Array]:
    """An empty cell has a meaning here, so a spreadsheet's error must not pass for one."""
    texts = [text.lower() for text in column.texts()]
    broken = [
        t[:1] == "#" or ("inf" in t and not (may_be_infinite and "-" not in t)) for t in texts
    ]
    column.refuse(np.array(broken), "is not a number. Write the level, or leave the cell empty.")
    if may_be_infinite:
        column = without_survivals(column)
    for index, text in enumerate(column.texts()):
        if not is_number(text) and survived(text):
            raise column.fault(index, f"'{text[:40]}' gives no level. {NEVER_FAILED}")
    return column.censored(unit, missing=True)


def _steps(passed: Column, failed: Column, unit: str | None) -> tuple[Array, Array]:
    (low, low_sign), (high, high_sign) = _read(passed, unit), _read(failed, unit, True)
    # "<4" under passed or ">20" under failed: the unit failed at once, or never did.
    first, never = low_sign < 0, high_sign > 0
    passed.refuse(first & never, "contradicts the level under failed. Correct one of them.")
    passed.refuse(
        (low > high) & ~np.isclose(low, high, rtol=1e-12, atol=0) & ~first & ~never,
        "is above the level at which the unit failed. Swap or correct them.",
    )
    return (
        np.select([never, first, low > high], [np.fmax(low, high), np.nan, high], low),
        np.select([first, never], [np.fmin(low, high), np.nan], high),
    )


def levels_of(
    threshold: Column | None, passed: Column | None, failed: Column | None, unit: str | None
) -> tuple[Array, Array]:
    """The levels that each row passed and failed, (rows,), and NaN where it has no such level."""
    steps = _steps(passed, failed, unit) if passed and failed else (np.nan, np.nan)
    if threshold is None:
        return np.asarray(steps[0]), np.asarray(steps[1])
    level, sign = _read(threshold, unit)
    low, high = np.where(sign < 0, np.nan, level), np.where(sign > 0, np.nan, level)
    outside = (low > steps[1]) | (high < steps[0])
    threshold.refuse(outside, "is not between passed and failed. Correct or remove one of them.")
    copied = (sign == 0) & ((level == steps[0]) | (level == steps[1])) & (steps[0] != steps[1])
    threshold.refuse(
        copied,
        "repeats a level of passed or failed, and would count as exact. Empty one or the other.",
    )
    return np.fmax(low, steps[0]), np.fmin(high, steps[1])
