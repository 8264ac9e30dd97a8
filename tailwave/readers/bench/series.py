"""From the cells of a series, and the outcomes beside them, to what each test has shown."""

from dataclasses import replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.readers.bench.counts import go_no_go, tallies
from tailwave.readers.bench.headings import heading_number
from tailwave.readers.bench.identity import Identity
from tailwave.readers.bench.layouts import ColumnGroup, lacking
from tailwave.readers.bench.levels import NEVER_FAILED, levels_of, without_survivals
from tailwave.readers.bench.meanings import Said, are_spared, verdict
from tailwave.readers.bench.outcomes import FEWEST_TIES, RowLevels, outcomes
from tailwave.readers.bench.sheet import BenchSheet, Tests
from tailwave.readers.tables import Column
from tailwave.readers.tables.ticks import BLANKS, ticks_of


def step_levels(column: Column) -> Column:
    """The level in a step's header, as a column that has it in every row."""
    value, unit = heading_number(column) or (np.nan, "")
    return replace(column, header_unit=unit, cells=(value,) * len(column.cells))


def of_step(sheet: BenchSheet, step: Column, level: Array) -> Tests:
    """A column of outcomes, all at the `level` of its header."""
    texts = ticks_of(step)
    listed = {text.casefold() for text in sheet.survived}
    said = np.array([verdict(text) for text in texts])
    if listed:
        said = np.where([text.casefold() in listed for text in texts], Said.PASS, Said.FAILED)
    said[np.isin(texts, list(BLANKS))] = Said.NOTHING
    passed, failed = are_spared(said), said == Said.FAILED
    unknown = ~passed & ~failed & ~np.isin(texts, list(BLANKS))
    step.refuse(unknown, "is not an outcome. Write pass or fail, or leave the cell empty.")
    sheet.note("a column for each level")
    tests = Tests.of_rows(np.where(passed, level, np.nan), np.where(failed, level, np.nan))
    return replace(tests, shots=True)


def _tops(level: Array, frequency: Array) -> Array:
    highest = np.full(frequency.max() + 1, -np.inf)
    np.fmax.at(highest, frequency, level)
    return np.asarray(level == highest[frequency])


def _single_shots(
    sheet: BenchSheet, column: Column, level: Array, spared: Array, at: Array
) -> bool:
    """Whether each unit met one level only, so that a failure is a bound too.

    Otherwise the level rose until the unit failed, and those that passed met the highest ones.
    """
    shared = lower = False
    for frequency in np.unique(at):
        here = (at == frequency) & ~np.isnan(level)
        passes, fails = set(level[here & spared]), set(level[here & ~spared])
        shared |= len(passes & fails) > 1 or (len(passes) == 1 and passes == fails)
        lower |= len(passes) > 1 and max(passes) < max(fails, default=-np.inf)
    drops = np.flatnonzero(np.diff(level) < 0)
    if lower or shared:
        restarts = len(drops) and (level[drops + 1] == level[0]).all() and spared[0]
        if restarts and not (~spared[:-1] & (np.diff(level) > 0)).any():
            raise InputError(
                f"{column.path}: column '{column.header}' rises to a failure and starts again, as "
                "in a log of shots. Add a column 'serial' that tells the units apart."
            )
        sheet.note("one level for each unit")
    if lower and not shared:
        sheet.warn(
            f"each unit is taken to have met only its level in column '{column.header}', so a "
            "failure is a bound. If the level rose until it failed, name the column 'threshold'."
        )
    return shared or lower


def _warn_of_ties(sheet: BenchSheet, column: Column, level: Array, exact: Array) -> None:
    """Many failures at exactly the highest level, and few at any other, are often survivors."""
    values, counts = np.unique(level[exact], return_counts=True)
    if len(values) < FEWEST_TIES or not exact[~np.isnan(level)].all():
        return
    if counts[-1] >= max(FEWEST_TIES, 2 * counts[:-1].max() + 1):
        sheet.warn(
            f"{counts[-1]} rows of column '{column.header}' count as failures at exactly its "
            f"highest level, {values[-1]:g}. {NEVER_FAILED}"
        )


def of_series(
    sheet: BenchSheet,
    series: ColumnGroup,
    identity: Identity,
    unit: str | None,
    wide: bool,
    chosen: bool,
) -> Tests:
    """`wide` tells that the row has other series, and `chosen` that the user named the column."""
    threshold = series.threshold and series.reach and without_survivals(series.threshold)
    low, high = levels_of(threshold or series.threshold, series.passed, series.failed, unit)
    if series.reach is not None and (open_rows := np.isnan(np.fmax(low, high))).any():
        low = np.where(open_rows, levels_of(series.reach, None, None, unit)[0], low)
        sheet.note(f"column '{series.reach.header}' where there is no threshold")
    level, column = np.fmax(low, high), series.columns[0]
    may_count = series.applied and not identity.named
    if may_count and (counted := tallies([*sheet.given("count"), *sheet.free()])):
        if identity.frequencies is not None:
            doubt = "varies, but counts cannot tell which units met several frequencies"
            raise sheet.unclear(identity.frequencies, doubt, "ignore")
        return go_no_go(sheet, level, counted)
    test = identity.test
    logged = bool(test.max() + 1 < len(test)) and not wide and series.passed is None
    at = identity.frequency if identity.repeated else np.zeros(len(level), int)
    levels = RowLevels(level, _tops(level, at), series.applied, logged, series.passed is not None)
    said = outcomes(sheet, levels, series.frequency)
    if series.applied and not chosen and not said.any():
        raise lacking(sheet.table)
    spared = are_spared(said)
    if wide:
        # A word on the whole row concerns the cells in which the generator ran out.
        spared &= levels.ceiling if not series.applied else True
    else:
        column.refuse(spared & np.isnan(level), f"gives no level. {NEVER_FAILED}")
    if series.passed is not None:
        # Beside both steps, a pass below the top is a verdict against a requirement.
        judged = (said == Said.PASS) & (low < high)
        spared &= ~judged if (judged & ~levels.ceiling).any() else True
    column.refuse(spared & np.isnan(low) & (series.passed is None), "is beside a survivor.")
    below = said == Said.FAILED_AT_ONCE
    shots = logged and bool(said.any()) and (series.applied or bool((spared & ~levels.top).any()))
    if shots:
        sheet.note("a row for each shot")
    elif series.applied and spared.any():
        below |= ~spared & _single_shots(sheet, column, level, spared, at)
    if not spared.any():
        _warn_of_ties(sheet, column, level, low == high)
    bound = (below | shots) & (low == high)
    low, high = np.select([spared, bound], [level, np.nan], low), np.where(spared, np.nan, high)
    tests = Tests.of_rows(low, high)
    return replace(tests, frequency=series.frequency, serial=series.serial, shots=shots)
