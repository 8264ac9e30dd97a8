"""Telling a row that is commented out from one whose label starts with #, such as "#3"."""

import re
from collections.abc import Sequence

from tailwave.readers.tables.cells import Row

_MARK = re.compile(r"(?:#|//|%|!|;)[#/%!;\s]*")
_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|NV|#+)")


def _shape(label: str) -> str:
    return re.sub(r"[\d.,]+", "9", label)


def commented(rows: Sequence[Row]) -> set[int]:
    """The numbers of the rows that are comments.

    Where most rows start with # and no other row has the same kind of label without it, the #
    belongs to the labels, and a comment has a second mark or is no such label.
    """
    firsts = {number: str(cells[0]) for number, cells in rows if str(cells[0])[:1] in "#/%!;"}
    marked = {
        number: first
        for number, first in firsts.items()
        if _MARK.match(first) and not _ERROR.fullmatch(first)
    }
    labels = {n: first for n, first in marked.items() if re.fullmatch(r"# ?\w[\w-]*", first)}
    if 2 * len(labels) <= len(rows) - len(marked) + len(labels):
        return set(marked)
    plain = {_shape(str(cells[0])) for number, cells in rows if number not in marked}
    if plain & {_shape(label.lstrip("# ")) for label in labels.values()}:
        return set(marked)
    alone = {number for number, cells in rows if all(cell == "" for cell in cells[1:])}
    return set(marked) - (set(labels) - alone)
