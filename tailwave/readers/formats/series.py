"""What every format is read into: blocks of named columns, and the settings that hold for them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.units import convert, is_decibel, solver_unit
from tailwave.core.units.grammar import NUMBER
from tailwave.errors import InputError, suggest
from tailwave.readers.tables import Column
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.words import key

LONGEST_NAME = 2000
"""Of a column's title with its settings. Patterns are tried on no longer text."""
FACTOR = "its factor"
"""Among what is unread: a factor that may have been applied to the numbers, or has yet to be."""
_SETTING = re.compile(rf"({NUMBER})\s*\[?([^\d\s.+*-][^\]]*)?\]?")
_COMPONENT = re.compile(r"(?i)(?:re|im)\(([EHB])(?:[xyzruvn]|rho|theta|phi)\)")
_SAMPLED = 1000


@dataclass(frozen=True, eq=False)
class Series:
    """A column, or with one value a setting that holds for many rows.

    `source` is an array of numbers or of texts, or a table's column that is parsed on demand.
    `unit` is None where the file states none. `axis` names what the format says that it runs
    over. `settings` stand in its title. `si` marks bare numbers that the format writes in SI.
    `unread` are the parts of its title that may bear on its scale, and that `unit` does not hold.
    It is `either` where its format titles decibels and linear values alike. Any other `doubt`
    ends a sentence that starts with its title. The rows `left_out` hold no value.
    """

    name: str
    unit: str | None
    source: Array | Column
    header: str = ""
    aliases: tuple[str, ...] = ()
    settings: tuple["Series", ...] = ()
    axis: str | None = None
    si: bool = False
    unread: tuple[str, ...] = ()
    either: bool = False
    doubt: str = ""
    left_out: tuple[int, ...] = ()

    @property
    def title(self) -> str:
        """As the file writes it."""
        return self.header or self.name

    @cached_property
    def numeric(self) -> bool:
        """Whether it is mostly numbers, as a column of notes is not."""
        if not isinstance(self.source, Column):
            return self.source.dtype.kind in "fc"
        filled = [cell for cell in self.source.cells if cell != ""][:_SAMPLED]
        numbers = sum(is_number(c) or str(c).lower() in ("nan", "-inf", "inf") for c in filled)
        return 2 * numbers > len(filled)

    @property
    def filled(self) -> Array:
        """Which of its cells are not empty."""
        source = self.source
        return ~source.empty if isinstance(source, Column) else np.ones(len(source), bool)

    @cached_property
    def values(self) -> Array:
        """Its numbers in its own unit, NaN where a cell has none."""
        return self.numbers(missing=True)

    def numbers(self, unit: str | None = None, missing: bool = False) -> Array:
        """In `unit`, or else its own. Without `missing`, a cell with no value is an InputError."""
        if isinstance(self.source, Column):
            # The column of a table may have its unit from elsewhere than its own header.
            own = self.source.unit
            values = self.source.numbers(unit if own else None, missing)
            if own:
                return values
        elif not self.numeric or not (missing or np.isfinite(self.source).all()):
            index = int(np.isfinite(self.source).argmin()) if self.numeric else 0
            raise self.fault(index, f"'{self.source[index]}' is not a number.")
        else:
            values = self.source
        try:
            with np.errstate(all="ignore"):
                return (
                    convert(values, self.unit, unit) if self.unit is not None and unit else values
                )
        except InputError as error:
            raise self.fault(0, str(error)) from None

    def declared(self, unit: str | None) -> "Series":
        """With the `unit` that the user gives its numbers, unless the file is sure of its own."""
        if unit is None:
            return self
        # A bare dB does not say above what.
        unsure = self.unit is None or self.either or (self.unit == "dB" and is_decibel(unit))
        settled = replace(self, unread=(), either=False)
        if unsure and isinstance(self.source, Column):
            settled = replace(settled, source=replace(self.source, header_unit="", factor=1.0))
        return replace(settled, unit=unit) if unsure else settled

    def texts(self) -> list[str]:
        """Its cells as they would be typed."""
        if isinstance(self.source, Column):
            return self.source.texts()
        return [str(value).removesuffix(".0") for value in self.source.tolist()]

    def fault(self, index: int, message: str) -> InputError:
        """The error for the cell at `index`."""
        if isinstance(self.source, Column):
            return self.source.fault(index, message)
        return InputError(f"'{self.title[:80]}': {message}")


@dataclass(frozen=True, eq=False)
class Block:
    """Columns of one length. `rows` are their lines in the file, as the user's editor counts.

    `marked` says that the format has marked every axis, so that none is to be inferred.
    """

    columns: tuple[Series, ...]
    rows: Sequence[int]
    settings: tuple[Series, ...] = ()
    marked: bool = True


@dataclass(frozen=True)
class Sheet:
    """A result file. `plain` is a table that no known program's layout stands behind.

    `titles` are the text around a table, and `cautions` tell of the rows that were left out.
    """

    format: str
    blocks: Sequence[Block] = field(repr=False)
    plain: bool = False
    titles: Sequence[str] = ()
    cautions: Sequence[str] = ()


def with_magnitudes(columns: list[Series]) -> list[Series]:
    """Adds Abs(E) = √Σ(Re² + Im²) over the components of E, and likewise for H and B."""
    fields: dict[str, list[Series]] = {}
    for column in columns:
        if match := _COMPONENT.fullmatch(column.name):
            fields.setdefault(f"Abs({match[1]})", []).append(column)
    with np.errstate(over="ignore"):
        return columns + [
            Series(name, parts[0].unit, np.sqrt(sum(abs(p.values) ** 2 for p in parts)))
            for name, parts in fields.items()
            if len(parts) > 2 and len({part.unit for part in parts}) == 1
        ]


def setting(name: str, text: str, si: bool = False) -> Series:
    """From a value such as 38mm, 2.4 GHz or 38[mm]. Anything else stays text."""
    text = text.strip()[:100]
    if match := _SETTING.fullmatch(text):
        unit = solver_unit(match[2] or "")
        return Series(name.strip(), unit, np.array([float(match[1])]), si=si and unit is None)
    return Series(name.strip(), None, np.array([text]))


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name without its letter case, its spaces, and the $ of a project variable of HFSS."""
    return key(name).replace(" ", "").removeprefix("$")


def find(candidates: Iterable[Series], name: str, exact: bool = False) -> list[Series]:
    """Those called `name`: to the letter if there are any, or else loosely, or by an alias."""
    listed, folded = list(candidates), fold(name)
    found = [s for s in listed if name in (s.name, s.header)]
    found = found or [s for s in listed if s.name == f"${name}"]
    if found or exact:
        return found
    found = [s for s in listed if folded in (fold(s.name), fold(s.title))]
    return found or [s for s in listed if folded in map(fold, s.aliases)]


def only(found: Sequence[Series], name: str) -> Series | None:
    """The one that `find` found, if any."""
    if len(found) > 1:
        raise InputError(
            f"columns '{found[0].title}' and '{found[1].title}' could both be '{name}'. "
            "Rename or remove one."
        )
    return found[0] if found else None


def absent(name: str, others: Iterable[str]) -> InputError:
    """The error for a column that is not among `others`."""
    names = list(dict.fromkeys(filter(None, others)))[:50]
    return InputError(f"has no column '{name}'. {suggest(name, names) if names else ''}".rstrip())
