"""Numbers as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from tailwave.readers.tables.cells import Cell

_NUMERAL = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])?\s*(?P<sign>[-+]?)\s*"
    r"(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)"
    r"(?:[eEdD](?P<exponent>[-+]?\d+))?\s*(?P<unit>(?:[^\W\d]|[%°]).*|1/.+)?",
)
_IN_THREES = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_PLAIN = re.compile(r"[-+]?(?![1-9]\d{0,2}\.\d{3}$)\d{1,30}(?:\.\d*)?(?:[eE][-+]?\d\d?)?")
_WRAPPED = re.compile(r"""^'|^="(.*)"$""")
GROUPED = "grouped"
_OTHER = {".": ",", ",": "."}


class Numeral(NamedTuple):
    """`bound` is 1 after ">", −1 after "<" and else 0. `digits` still has its marks."""

    bound: int
    sign: str
    digits: str
    exponent: str
    unit: str

    @property
    def unclear_mark(self) -> str | None:
        """The mark of a number such as 1,234, which may be a thousand times 1.234."""
        marks = re.sub(r"\d", "", self.digits)
        clear = len(marks) != 1 or self.exponent or not _IN_THREES[marks].fullmatch(self.digits)
        return None if clear else marks

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark that this number proves."""
        marks = re.sub(r"\d", "", self.digits)
        if not marks or self.unclear_mark:
            return None
        last = marks[-1]
        return last if marks.count(last) == 1 else _OTHER[last]

    def value(self, decimal: str) -> float | None:
        """None if the other mark does not group thousands."""
        whole, _, fraction = self.digits.partition(decimal)
        group = _OTHER[decimal]
        if (group in whole and not _IN_THREES[group].fullmatch(whole)) or not (
            fraction.isdigit() or not fraction
        ):
            return None
        return float(f"{self.sign}{whole.replace(group, '')}.{fraction}e{self.exponent or 0}")


def numeral(text: str) -> Numeral | None:
    if len(text) > 100:
        return None
    if not text.isascii():
        # Full-width digits and narrow spaces become plain; a power such as 10³ must not.
        text = "".join(
            c if c in "µ⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text
        ).translate({0x2212: "-", 0x2013: "-"})
    match = _NUMERAL.fullmatch(_WRAPPED.sub(r"\1", text))
    if not match:
        return None
    bound = 0 if not match["bound"] else 1 if match["bound"][0] in ">≥" else -1
    digits = re.sub("[ '’]", "", match["digits"])
    return Numeral(bound, match["sign"], digits, match["exponent"] or "", match["unit"] or "")


def parse(cell: Cell) -> float | Numeral | None:
    """A float where the cell leaves nothing to interpret, as nearly all in a large table do."""
    return float(cell) if isinstance(cell, float) or _PLAIN.fullmatch(cell) else numeral(cell)


def is_number(cell: Cell) -> bool:
    return parse(cell) is not None


def conventions(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some of `cells` prove, and `GROUPED` if some group their thousands."""
    proved = set()
    for found in (numeral(cell) for cell in cells if isinstance(cell, str)):
        if found and (mark := found.decimal_mark) and found.value(mark) is not None:
            proved |= {mark, GROUPED} if _OTHER[mark] in found.digits else {mark}
    return proved
