"""A column that says how many units or parts a row stands for."""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.readers.tables.column import Column
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.vocabulary import COUNT, FAILED, TESTED
from tailwave.readers.tables.words import Words

_FILLERS = Words(TESTED.listed, FAILED.listed, "of, no, nr, num, de, der, di, d, in, this, step")
_MOST = 10**6


def is_count(column: Column) -> bool:
    """By its name. "Number of pulses" is none, nor is "n" over 1, 2, 3."""
    name, texts = column.name, [text for text in column.texts() if text]
    if not COUNT.are(_FILLERS.removed(name)) or not texts or not all(map(is_number, texts)):
        return False
    if FAILED.within(name) and not Words("units, devices, samples, duts, failed").within(name):
        return False
    if not all(text.isdigit() for text in texts):
        return False
    numbers = np.array(list(map(int, texts)), object)
    numbering = Words("n, number, nombre").are(name) or len(texts) > 5
    return not (numbering and len(texts) > 1 and (np.diff(numbers) > 0).all())


def counts_in(column: Column) -> Array:
    """Whole numbers, (rows,). An empty cell is 0."""
    counts = np.nan_to_num(column.numbers(missing=True))
    wrong = (counts < 0) | (counts % 1 > 0) | (counts > _MOST)
    column.refuse(wrong, "is no count. Write a whole number.")
    return np.asarray(counts, int)
