"""Rows that are no unit, part or solve: means, limits, and notes under the table."""

import re
from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.readers.tables.cells import Cell
from tailwave.readers.tables.column import Column
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.vocabulary import BOUNDARY, INCIDENTAL, SERIAL, STATISTIC
from tailwave.readers.tables.words import Words

_LONGEST_FOOTER = 30
_FEWEST_ABOVE = 3
_SAMPLE = 200
_A_UNIT = Words(
    SERIAL.listed, "spare, golden, gold, proto*, ref, reference, extra, retest, reserve"
)
_LETTER = re.compile(r"[^\W\d_]")


def _is_serial(label: str) -> bool:
    """Such as "SD-104" or "N7", which only start like a summary."""
    return re.fullmatch(r"[^\W\d]{1,3}[-_ ]?\d[\w-]*|\w+[-_]?\d+", label) is not None


def _summary_words(column: Column) -> set[Cell]:
    texts = (cell for cell in set(column.cells) if isinstance(cell, str) and _LETTER.search(cell))
    return {
        text
        for text in texts
        if not _is_serial(text)
        and (
            STATISTIC.start(text)
            or BOUNDARY.start(text)
            or STATISTIC.are(text.lstrip("+-±0123456789"))
        )
    }


def _names_rows(column: Column, words: set[Cell]) -> bool:
    """Whether its other cells are labels. In other columns, Max may be the operator."""
    others = [str(cell) for cell in column.cells[:_SAMPLE] if cell not in words and cell != ""]
    numbered = sum(bool(re.search(r"\d", text)) and text.count(" ") < 2 for text in others)
    single = {text for text in others if " " not in text}
    distinct = 2 * len(single) > len(others) and not INCIDENTAL.within(column.name)
    return SERIAL.within(column.name) or 2 * numbered > len(others) or distinct


def _labelled(columns: Sequence[Column], values: Sequence[Column]) -> Array:
    """The rows whose first cell, or whose serial, is a word such as "mean" or "limit"."""
    size = len(columns[0].cells)
    found, leading = np.zeros(size, bool), np.ones(size, bool)
    for column in columns:
        serial = SERIAL.within(column.name)
        # Levels in the first column, and a word beside the last of them.
        aside = len(columns) == len(values) + 1 and not INCIDENTAL.within(column.name)
        words = _summary_words(column) if serial or aside or leading.any() else set()
        if words:
            marked = np.array([cell in words for cell in column.cells], bool)
            gaps = np.zeros(size, bool)
            for other in columns:
                empty = other.empty
                gaps |= empty & (not (empty & ~marked).any())
            plain = {word for word in words if STATISTIC.are(str(word))}
            sure = np.array([cell in plain for cell in column.cells], bool)
            found |= marked & (leading | serial) & (gaps | _names_rows(column, words))
            found |= sure & (leading | aside) & (not INCIDENTAL.within(column.name))
        if leading.any():
            leading &= column.empty
    return found


def _is_statistic(column: Column, index: int, start: int) -> bool:
    """Whether a cell is, to its digits, the mean or the deviation of those above row `start`."""
    try:
        x = column.censored(missing=True)[0]
    except InputError:
        return False
    above = x[:start][np.isfinite(x[:start])]
    if len(above) < _FEWEST_ABOVE or np.isnan(x[index]):
        return False
    decimals = len(f"{x[index]:.12g}".partition(".")[2])
    statistics = np.array([above.mean(), above.std(), above.std(ddof=1)])
    finer = not np.allclose(above, above.round(max(decimals - 1, 0)), rtol=1e-12, atol=0)
    return bool(not finer and (abs(statistics - x[index]) <= 0.51 * 10.0**-decimals).any())


def footers(columns: Sequence[Column], values: Sequence[Column]) -> tuple[Array, Array, Array]:
    """Which rows are summaries, which are notes, and which may be either a unit or a summary.

    `values` are the columns that will be read as numbers. Whatever its language, a footer breaks
    the run of numbered labels in the first column, and follows an empty row or a known summary, or
    holds the mean or deviation of the rows above it.
    """
    first, size = columns[0], len(columns[0].cells)
    summary, note, doubtful = _labelled(columns, values), *np.zeros((2, size), bool)
    for index in range(size - 1, max(size - _LONGEST_FOOTER, 0), -1):
        filled = [str(c.cells[index]) for c in columns if c.cells[index] != ""]
        prose = any(len(text.split()) > 2 or ":" in text for text in filled)
        if len(columns) > 1 and not any(map(is_number, filled)) and len(filled) <= 2 and prose:
            note[index] = not re.fullmatch(r"\S*\d\S*", str(first.cells[index]))
        if not (note[index] or summary[index]):
            break
    summary &= ~note
    labels = [str(cell) for cell in first.cells[-_LONGEST_FOOTER - _FEWEST_ABOVE :]]
    odd = [not re.search(r"\d", label) or " " in label.strip("0123456789 ") for label in labels]
    start = size
    while start > size - len(odd) and (odd[start - size - 1] or (summary | note)[start - 1]):
        start -= 1
    before = odd[: start - size]
    numbered = len(before) >= _FEWEST_ABOVE and not any(before)
    numbered &= not INCIDENTAL.within(first.name)
    if start == size or first in values or not numbered:
        return summary, note, doubtful
    begun = False
    for index in range(start, size):
        apart = first.rows[index] - first.rows[index - 1] > 1 and first.rows[1] == first.rows[0] + 1
        label = str(first.cells[index])
        begun = begun or summary[index] or any(_is_statistic(c, index, start) for c in values)
        begun = begun or (apart and bool(label) and not _A_UNIT.within(label))
        if not note[index]:
            summary[index] = begun
            doubtful[index] = not begun and (apart or bool(label)) and not _A_UNIT.within(label)
    return summary, note, doubtful
