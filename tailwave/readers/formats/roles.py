"""Which columns of a block are axes, which are results, and which only count."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.response import FREQUENCY
from tailwave.errors import InputError
from tailwave.readers.formats.names import is_counter, is_pass, is_place, likely_axis, sure_axis
from tailwave.readers.formats.series import Series, fold
from tailwave.readers.tables.vocabulary import INCIDENTAL
from tailwave.readers.tables.words import Words

# Rows are a solve's samples if this share of the points have several. A few may have failed.
_MOST = 0.8
# Fewer whole numbers in a row may well be results.
_FEWEST_COUNTED = 4
_REMARKS = Words(INCIDENTAL.listed, "note*, comment*, remark*, label, name, status, bemerkung*")


@dataclass(frozen=True)
class Roles:
    """`coordinates` say where a row lies. Those with an `axis` stay even if they never vary."""

    coordinates: list[Series] = field(default_factory=list)
    results: list[Series] = field(default_factory=list)
    counters: list[Series] = field(default_factory=list)
    rivals: list[str] = field(default_factory=list)
    """The titles of the columns that are no results here, and could have been meant as one."""


def codes(*columns: Array) -> Array:
    """A number from 0 for each distinct row of `columns`, each of shape (n,)."""
    found = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        distinct, own = np.unique(column, return_inverse=True)
        if len(distinct) > 1:
            found = np.unique(found * len(distinct) + own, return_inverse=True)[1]
    return found


def position(column: Series) -> Array:
    """Its numbers, or for words the place of each among them, from 1."""
    if column.numeric:
        return column.values.real
    order: dict[str, int] = {}
    return np.array([order.setdefault(text, len(order) + 1) for text in column.texts()], float)


def marked_roles(columns: Sequence[Series]) -> Roles:
    """Of a block whose format marks its axes."""
    return Roles([c for c in columns if c.axis], [c for c in columns if not c.axis])


def inferred_roles(
    columns: Sequence[Series], solves: Array, asked: Collection[str], plain: bool, points: bool
) -> Roles:
    """Of a table, whose rows belong to `solves`, of shape (rows,).

    No column that is `asked` for is an axis. Solvers write their variables before their results,
    which a `plain` table need not. `points` says that the table may hold several solves.
    """
    wanted = set(map(fold, asked))
    results = {c for c in columns if not c.axis and wanted & {fold(c.name), fold(c.title)}}
    rest = [c for c in columns if c not in results and not c.axis and not c.settings]
    counters = [c for c in rest if is_counter(c.name) or (points and _counts(c, solves))]
    numeric = [c for c in columns if c not in counters and (c in results or c.numeric)]
    sizes = np.bincount(solves)
    several = bool(len(solves)) and (sizes > 1).mean() >= _MOST

    def varies(column: Series) -> bool:
        return bool(several and codes(solves, _readable(column)).max() >= len(sizes))

    found: dict[Series, str | None] = {column: column.axis for column in numeric if column.axis}
    leading = True
    for column in numeric:
        last = column is numeric[-1]
        if column in found or column not in rest:
            leading &= column in found
            continue
        sure, likely = sure_axis(column.name, column.unit), likely_axis(column.name, column.unit)
        if len(numeric) - len(found) == 1 or (plain and not points and not several):
            break
        if sure == FREQUENCY or (
            sure and (varies(column) or (leading and _still(column, plain, last)))
        ):
            found[column] = sure
        elif likely and leading and not last and varies(column):
            taken = likely in found.values() or any(
                sure_axis(c.name, c.unit) == likely for c in rest
            )
            found[column] = column.name if taken else likely
        elif is_pass(column.name) and not last and varies(column):
            found[column] = None
        elif leading and not last and not plain and several and not any(map(varies, found)):
            # A report of a solver starts with what it runs over, whatever its name.
            found[column] = None
        else:
            leading &= several and not varies(column)
    if not plain and found:
        before = numeric[: max(map(numeric.index, found))]
        if len(before) + 1 < len(numeric):
            found |= {c: None for c in before if c in rest and c not in found}
    if points and several:
        spare = [
            c for c in rest if c not in found and (c not in counters or fold(c.name) == "index")
        ]
        left = [c for c in numeric if c not in found]
        found |= dict.fromkeys(_unnamed_axes(spare, left, solves, [*found]))
    coordinates = [replace(c, axis=axis) if axis != c.axis else c for c, axis in found.items()]
    left = [c for c in numeric if c not in found]
    # Where frequency or time tell the rows apart, a phase is an axis only by its unit and place.
    named = [c for c in found if sure_axis(c.name, c.unit) or is_place(c.name) or is_pass(c.name)]
    spare = [c for c in found if c not in named and not c.axis]
    apart = spare and named and codes(solves, *map(_readable, named)).max() + 1 == len(solves)
    rivals = [c for c in spare if apart and varies(c)]
    ahead = columns[: columns.index(left[0])] if left else []
    empty = [c for c in rest if c not in counters and not c.filled.any()]
    rivals += [c for c in empty if c.unit or (c in ahead and not _REMARKS.within(c.name))]
    return Roles(coordinates, left, counters, [c.title for c in rivals])


def _readable(column: Series) -> Array:
    try:
        return position(column)
    except InputError:  # A slip in a cell only matters if its column is used.
        return np.unique(column.texts(), return_inverse=True)[1]


def _still(column: Series, plain: bool, last: bool) -> bool:
    """Whether an angle or time with one row a solve is where all were taken, and no result."""
    return not last and (not plain or len(np.unique(_readable(column))) == 1)


def _counts(column: Series, solves: Array) -> bool:
    """Whether it gives the solves the numbers 1, 2, 3 and so on, in any order, or 0, 1, 2."""
    if column.unit or not column.numeric or not len(solves) or solves.max() + 1 < _FEWEST_COUNTED:
        return False
    distinct = np.unique(_readable(column))
    run = distinct[0] in (0, 1) and np.array_equal(distinct, distinct[0] + np.arange(len(distinct)))
    return bool(run and len(distinct) in (solves.max() + 1, len(solves))) and (
        len(distinct) == len(solves) or codes(solves, _readable(column)).max() == solves.max()
    )


def _unnamed_axes(
    spare: list[Series], results: list[Series], solves: Array, axes: list[Series]
) -> list[Series]:
    """Columns of any name that tell a solve's rows apart, by the same values in every solve."""
    found: list[Series] = []
    rows = codes(solves, *map(_readable, axes))
    for column in spare:
        if rows.max() + 1 == len(rows) or (results and column is results[-1]):
            break
        values = _readable(column)
        finer = codes(rows, values)
        if finer.max() > rows.max() and len(np.unique(values)) <= np.bincount(solves).max():
            found.append(column)
            rows = finer
    return found
