"""The point of each row of a file of solves, and how far rounding may have moved it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from tailwave.campaign.inputs import Input
from tailwave.core.arrays import Array
from tailwave.core.units import convert, in_si
from tailwave.errors import suggest
from tailwave.readers.formats.roles import codes
from tailwave.readers.formats.series import Block, Series, absent, find, only
from tailwave.readers.tables import Column

# A fixed input that differs by more than this share is another model, however it was rounded.
_MOST_FIXED_ROUNDING = 5e-3


def _rounding(values: Array) -> Array:
    """Half a unit of the last digit, whether the column has fixed decimals or fixed digits."""
    distinct, back = np.unique(values, return_inverse=True)
    numerals = [Decimal(f"{value:.14g}").normalize() for value in distinct.tolist()]
    leading = np.array([numeral.adjusted() for numeral in numerals])
    digits = np.array([len(numeral.as_tuple().digits) for numeral in numerals])
    last = np.maximum(min((leading - digits + 1).min(), 0), leading - digits.max() + 1)
    half: Array = 0.501 * 10.0 ** last[back] + 1e-13 * np.abs(values)
    return half


def _inputs(found: Sequence[Series], entry: Input, typical: float) -> list[tuple[Array, Array]]:
    """The values of each of `found` in the input's unit, and their rounding.

    `typical` is the size of the input, which tells whether a bare number of SPICE is in SI.
    """
    if entry.labels is not None:
        return [_labelled(series, [str(label) for label in entry.labels]) for series in found]
    read: dict[Series, tuple[Array, Array]] = {}
    for unit in {series.unit for series in found}:
        alike = list(dict.fromkeys(series for series in found if series.unit == unit))
        values = np.concatenate([series.numbers(entry.unit).real for series in alike])
        typed = np.concatenate([series.numbers().real for series in alike])
        edge = typed + _rounding(typed)
        if unit and entry.unit:
            edge = convert(edge, unit, entry.unit)
        elif alike[0].si and entry.unit and (size := np.median(np.abs(typed))) and typical:
            factor = 1 / in_si(entry.unit)
            if abs(np.log(size * factor / typical)) < abs(np.log(size / typical)):
                values, edge = values * factor, edge * factor
        cuts = np.cumsum([len(series.values) for series in alike])[:-1]
        pairs = zip(np.split(values, cuts), np.split(np.abs(edge - values), cuts), strict=True)
        read |= dict(zip(alike, pairs, strict=True))
    return [read[series] for series in found]


def _labelled(series: Series, names: list[str]) -> tuple[Array, Array]:
    texts = series.texts()
    for index, text in enumerate(texts):
        if text not in names:
            raise series.fault(index, f"'{text}' is not a value of it. {suggest(text, names)}")
    return np.array([names.index(text) for text in texts], float), np.zeros(len(texts))


def check_fixed(found: Sequence[Series], entry: Input) -> None:
    """Refuses solves in which a fixed input has another value than the campaign's."""
    if isinstance(value := entry.value, str):
        others = [np.array(series.texts()) != value for series in found]
    else:
        # CST lists a parameter that is an expression as text.
        found = [s for s in found if s.numeric or isinstance(s.source, Column)]
        others = [
            np.abs(values - value) > np.minimum(rounding, _MOST_FIXED_ROUNDING * np.abs(values))
            for values, rounding in _inputs(found, entry, abs(value or 0.0))
        ]
    for series, other in zip(found, others, strict=True):
        if other.any():
            raise series.fault(
                index := int(other.argmax()),
                f"the campaign fixes it at {value} {entry.unit or ''}".rstrip()
                + f", not {series.texts()[index]}. Remove the solves of other models.",
            )


def locate(block: Block, names: Mapping[str, str], fixed: bool = False) -> dict[str, Series]:
    """The column or setting of `block` for each input that has one. `names` are the file's."""
    columns = [c for c in block.columns if not c.settings and not (fixed and c.axis)]
    found: dict[str, Series] = {}
    searches = [(columns, True), (block.settings, True), (block.settings, False), (columns, False)]
    for candidates, exact in searches:
        for name, called in names.items():
            free = [series for series in candidates if series not in found.values()]
            if name not in found and (series := only(find(free, called, exact), called)):
                found[name] = series
    return found


@dataclass
class SolveNumbers:
    """Numbers the solves of a file in their order. `x` and `rounding` get a row for each."""

    rows: list[int] = field(default_factory=list)
    x: list[Array] = field(default_factory=list)
    rounding: list[Array] = field(default_factory=list)
    _known: dict[tuple[bytes, int], int] = field(default_factory=dict)

    def of(self, x: Array, rounding: Array, lines: Sequence[int], swept: bool) -> Array:
        """The solve of each line. `x` and `rounding` have a row for each line, or one for all.

        If `swept`, the lines of one point are one solve, and else each is a solve of its own.
        """
        own = np.arange(len(lines))
        if swept:
            own = codes(*x.T) if len(x) > 1 else np.zeros(len(lines), dtype=np.int64)
        first = np.unique(own, return_index=True)[1]
        numbers = np.empty(len(first), dtype=np.int64)
        for index in np.sort(first).tolist():
            row = index % len(x)
            hash_key = ((x[row] + 0.0).tobytes(), -1 if swept else index)
            numbers[own[index]] = self._known.setdefault(hash_key, len(self.rows))
            if numbers[own[index]] == len(self.rows):
                self.rows.append(lines[index])
                self.x.append(x[row])
                self.rounding.append(rounding[row])
        solves: Array = numbers[own]
        return solves


def points(
    places: Sequence[Mapping[str, Series]],
    inputs: Mapping[str, Input],
    typical: Mapping[str, float],
    others: Sequence[str],
) -> list[tuple[Array, Array]]:
    """For each of `places`, which gives each input its column or setting, x and its rounding.

    Both have shape (rows, inputs), with one row if all are settings. `others` are names to suggest.
    """
    read = []
    for name, entry in inputs.items():
        if any(name not in place for place in places):
            raise absent(name, others)
        read.append(_inputs([place[name] for place in places], entry, typical[name]))
    return [
        (
            np.column_stack(np.broadcast_arrays(*(values for values, _ in each))),
            np.column_stack(np.broadcast_arrays(*(rounding for _, rounding in each))),
        )
        for each in zip(*read, strict=True)
    ]
