"""Rows that stand for several units: a count, or so many go and so many no-go at a level."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.readers.bench.headings import kind_of, mostly_numbers
from tailwave.readers.bench.identity import Identity
from tailwave.readers.bench.sheet import BenchSheet, Tests
from tailwave.readers.tables import Column
from tailwave.readers.tables import vocabulary as words
from tailwave.readers.tables.counts import counts_in, is_count


def row_counts(sheet: BenchSheet, identity: Identity) -> Array:
    """How many units each row stands for, (rows,)."""
    given = sheet.given("count")
    found = given or [column for column in sheet.free() if is_count(column)]
    if not found:
        return np.ones(len(sheet.table), int)
    column = found[0]
    sheet.taken.update(found)
    counts = counts_in(column)
    if not given and (counts != 1).any() and (identity.named or len(found) > 1):
        raise sheet.unclear(column, "may count units, or something else", "count", "ignore")
    column.refuse(column.empty, "is empty. Write how many units the row stands for.")
    if (counts != 1).any():
        sheet.note(f"counts from column '{column.header}'")
    return counts


def _whole(column: Column) -> bool:
    plain = not column.header_unit and mostly_numbers(column)
    return plain and all(text.isdigit() or text in ("", "-") for text in column.texts())


def tallies(columns: list[Column]) -> dict[str, Column]:
    """Those of the columns that count the units that "passed", "failed" or were "tested"."""
    whole = [column for column in columns if _whole(column) and any(column.cells)]
    found: dict[str, Column] = {kind_of(c.header): c for c in reversed(whole)}
    found = {kind: found[kind] for kind in ("passed", "failed") if kind in found}
    for column in whole:
        if column not in found.values() and (words.TESTED.within(column.name) or is_count(column)):
            found.setdefault("tested", column)
    if {"passed", "failed"} <= set(found):
        go, no_go = counts_in(found["passed"]), counts_in(found["failed"])
        # Levels at which units passed lie below those at which they failed.
        written = np.array([cell not in ("", "-") for cell in found["failed"].cells])
        crossed = int(((go > no_go) & written).sum())
        if not (crossed > 1 or np.ptp(go + no_go) == 0 < np.ptp(go) or (no_go[written] == 0).any()):
            return {}
    return found if len(found) > 1 else {}


def go_no_go(sheet: BenchSheet, level: Array, columns: dict[str, Column]) -> Tests:
    """From the numbers of units that passed and failed at each `level`, (rows,)."""
    sheet.taken.update(columns.values())
    counts = {kind: counts_in(column) for kind, column in columns.items()}
    go = counts["passed"] if "passed" in counts else counts["tested"] - counts["failed"]
    no_go = counts["failed"] if "failed" in counts else counts["tested"] - go
    if "tested" in columns:
        wrong = (go < 0) | (no_go < 0) | (go + no_go != counts["tested"])
        columns["tested"].refuse(wrong, "is not the sum of those that passed and failed.")
    named = " and ".join(f"'{column.header}'" for column in columns.values())
    order = np.argsort(level)[: (~np.isnan(level)).sum()]
    level, go, no_go = level[order], go[order], no_go[order]
    none = np.full(len(order), np.nan)
    if no_go[:-1].any() and (go + no_go)[1:].tolist() == go[:-1].tolist():
        sheet.note(f"columns {named}: those that passed a level went on to the next")
        low, high = np.append(np.append(np.nan, level[:-1]), level[-1]), np.append(level, np.nan)
        return Tests(np.append(order, order[-1]), low, high, np.append(no_go, go[-1]))
    sheet.note(f"columns {named}: other units at each level")
    if (np.diff(go) <= 0).all() and (np.diff(go + no_go) <= 0).all() and (go + no_go).max() > 1:
        sheet.warn(
            f"columns {named} are taken to count other units at each level, "
            f"{(go + no_go).sum()} in all. If the same units met every level, the interval is too "
            "narrow: give 'passed', 'failed' and 'count' for each step."
        )
    low, high = np.append(level, none), np.append(none, level)
    return Tests(np.tile(order, 2), low, high, np.append(go, no_go))
