"""Which rows of a bench sheet belong to one unit, and at which frequency."""

import re
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.readers.bench.headings import kind_of
from tailwave.readers.bench.meanings import Said, verdict
from tailwave.readers.bench.sheet import BenchSheet
from tailwave.readers.tables import Column
from tailwave.readers.tables import vocabulary as words
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.words import Words, fold

_SURE = Words("serial*, s n, sn, seriennummer, serien nr, série, серийн*, 序列号, シリアル")
_FEWEST_SERIALS = 3


@dataclass(frozen=True)
class Identity:
    """For each row, (rows,): a number for its unit, its frequency and its other conditions.

    `hertz` is None unless every row's frequency is a number with a unit.
    """

    unit: Array
    frequency: Array
    condition: Array
    serials: Column | None
    frequencies: Column | None
    hertz: Array | None

    @property
    def repeated(self) -> bool:
        return bool(self.unit.max(initial=-1) + 1 < len(self.unit))

    @property
    def named(self) -> bool:
        """Whether a column is called the serials, and is not only taken for them."""
        return self.serials is not None and kind_of(self.serials.header) == "serial"

    @property
    def test(self) -> Array:
        """A number for each unit under each frequency and condition."""
        return numbered(self.unit, self.frequency, self.condition)


def numbered(*labels: Array | list[str]) -> Array:
    """A number for each different row of labels, in the order of first appearance."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(row, len(seen)) for row in zip(*labels, strict=True)], int)


def _labels(column: Column, ditto: bool = True) -> list[str]:
    """Where many cells are empty, each stands for the one above it."""
    texts = [
        re.sub(r"\s+", "", text.casefold()).strip('"〃') if text != "''" else ""
        for text in column.texts()
    ]
    if ditto and texts and texts[0] and 3 * texts.count("") >= len(texts):
        for index, text in enumerate(texts):
            texts[index] = text or texts[index - 1]
    return texts


def _frequencies(sheet: BenchSheet) -> Column | None:
    named = [c for c in sheet.free() if kind_of(c.header) == "frequency"]
    varied = [c for c in named if len(set(c.cells) - {""}) > 1]
    found = next(iter(sheet.given("frequency") or varied), None)
    sheet.taken.update(named)
    return found


def _hertz(sheet: BenchSheet, column: Column | None) -> Array | None:
    if column is None:
        return None
    try:
        column = sheet.table.with_unit(column, "Hz")
        values = column.numbers("Hz", missing=True) if column.unit else None
    except InputError:  # Bands such as "80-200" still tell a unit's rows apart.
        return None
    if values is not None:
        labels = _labels(column)
        known = {label: v for label, v in zip(labels, values, strict=True) if not np.isnan(v)}
        values = np.array([known.get(label, np.nan) for label in labels])
    return values if values is not None and (values > 0).all() else None


def _unnamed_serials(sheet: BenchSheet, tests: Array) -> list[Column]:
    """Under a header that is not known, serials are what tells the rows of one test apart."""
    found = []
    for column in sheet.free():
        known = (words.INCIDENTAL, words.CONDITION, words.LOT, words.RESULT, words.LEVEL)
        labels = _labels(column)
        kinds = set(labels)
        if any(each.within(column.name) for each in known) or column.header_unit or "" in kinds:
            continue
        if not _FEWEST_SERIALS <= len(kinds) <= len(labels) / 2:
            continue
        crossed = tests.any() and numbered(labels, tests).max() + 1 == len(labels)
        coded = all(re.fullmatch(r"[^\W\d]+[-_#]?\d+", label) for label in kinds)
        first = column is sheet.table.every_column[0]
        if crossed or (first and coded) or (first and _is_log(sheet, numbered(labels))):
            found.append(column)
    return found[:1]


def _is_log(sheet: BenchSheet, unit: Array) -> bool:
    """Whether some column has passes, and a failure only in the last row of a run of `unit`."""
    last = np.append(np.diff(unit) != 0, True)
    for column in sheet.free():
        said = np.array([verdict(text) for text in column.texts()])
        failed = said == Said.FAILED
        if failed.sum() > 1 and not (failed & ~last).any() and (said[~last] == Said.PASS).all():
            return True
    return False


def _serials(sheet: BenchSheet, tests: Array) -> Column | None:
    """Of several, the finest: the others may name the type. A running number comes last."""
    if given := sheet.given("serial"):
        return given[0]
    named = [c for c in sheet.free() if kind_of(c.header) == "serial" and any(c.cells)]
    named = [c for c in named if not words.COUNT.are(c.name)]
    numbers = [c for c in sheet.free() if fold(c.name) in ("id", "no", "nr") or c.header == "#"]
    sure = [c for c in named if _SURE.within(c.name) and len(set(c.cells)) > 1]
    varied = [c for c in named if len(set(c.cells)) > 1 or tests.any()]
    found = sure or varied or _unnamed_serials(sheet, tests) or numbers
    if not found and len(named) == 1 and _is_log(sheet, np.zeros(len(tests), int)):
        found = named
    sheet.taken.update([*named, *found])
    return max(found, key=lambda column: len(set(column.cells)), default=None)


def identify(sheet: BenchSheet, units_in_headers: bool = False) -> Identity:
    """Without serials, each row is a unit."""
    size = len(sheet.table)
    frequencies = _frequencies(sheet)
    hertz = _hertz(sheet, frequencies)
    labels = [""] * size if frequencies is None else _labels(frequencies)
    frequency = numbered(labels if hertz is None else hertz)
    conditions = [c for c in sheet.free() if words.CONDITION.within(c.name)]
    conditions = [c for c in conditions if not words.FAILED.within(c.name)]
    condition = numbered([""] * size, *map(_labels, conditions))
    if units_in_headers:
        return Identity(np.zeros(size, int), frequency, condition, None, frequencies, hertz)
    serials = _serials(sheet, numbered(frequency, condition))
    unit = np.arange(size)
    if serials is not None:
        logged = any(verdict(str(cell)) == Said.PASS for c in sheet.free() for cell in c.cells[:9])
        labels = _labels(serials, bool(frequency.any() or condition.any() or logged))
        # Numbers start again in each lot.
        lots = [_labels(c) for c in sheet.free() if words.LOT.within(c.name)]
        unit = numbered([label or f" {i}" for i, label in enumerate(labels)], *lots)
    return Identity(unit, frequency, condition, serials, frequencies, hertz)


def check_frequencies(sheet: BenchSheet, identity: Identity) -> None:
    """Refuses, or warns of, rows that look like the same units at several frequencies."""
    column, rows = identity.frequencies, np.bincount(identity.frequency)
    if column is None or identity.repeated:
        return
    if not (identity.named or column.unit) and all(map(is_number, column.cells)):
        raise sheet.unclear(column, "has no unit, and may count units", "count", "ignore")
    if not identity.named and rows.min() == rows.max():
        raise sheet.unclear(
            column,
            "has the same number of rows at each frequency, which may be of the same units. Add a "
            "column 'serial', unless each row is another unit",
            "ignore",
        )
    if rows.min() >= _FEWEST_SERIALS:
        sheet.warn(
            f"each row counts as another unit, whatever its frequency (column '{column.header}'). "
            "If a unit has several rows, give them one serial."
        )
