"""The outputs of a file that holds one solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tailwave.core.outcome import Value
from tailwave.core.response import FREQUENCY
from tailwave.core.units import is_decibel, measures, scale_of
from tailwave.errors import InputError
from tailwave.readers.formats.curves import Curve, by_name, combine, paired, part_of, values_of
from tailwave.readers.formats.names import likely_axis, sure_axis
from tailwave.readers.formats.roles import inferred_roles, marked_roles
from tailwave.readers.formats.series import Block, Series, Sheet, absent, find, fold, only

Inputs = Mapping[str, tuple[float, str | None]]
"""The numbers that a solve was given, each with its unit."""
# Solvers list their parameters to five digits or more.
_SAME_PARAMETER = 1e-4


@dataclass(frozen=True)
class Request:
    """What to take from a file, as the keys of `read` say; by default, everything.

    `point` picks the solve in hand among others that the file may hold. `asked` are the names that
    the campaign calls its outputs by, which need not be in the file.
    """

    column: str | None = None
    imag: str | None = None
    frequency: str | None = None
    frequency_unit: str = "Hz"
    axes: Sequence[str] = ()
    unit: str | None = None
    point: Inputs = field(default_factory=dict)
    asked: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        """Of the columns that the file must have."""
        return list(filter(None, (self.column, self.imag, self.frequency, *self.axes)))


@dataclass(frozen=True)
class Found:
    """An output, the `column` that it came from, and the `rivals` that were passed over for it."""

    name: str
    value: Value
    unit: str | None = None
    column: Series | None = None
    rivals: Sequence[str] = ()

    @property
    def title(self) -> str:
        """As the file writes it, without the settings, which differ from solve to solve."""
        column = self.column
        if column is None or column.settings or "=" in column.title:
            return column.name if column else self.name
        return column.title


def outputs_of(sheet: Sheet, request: Request) -> list[Found]:
    """The outputs, in the order of the file."""
    rivals: list[str] = []
    curves = [c for block in sheet.blocks for c in _curves(block, sheet.plain, request, rivals)]
    for name in filter(None, (request.frequency, *request.axes)):
        having = [c for c in curves if find(c.coordinates, name) or _swept(c, name, request)]
        if not having:
            blocks = sheet.blocks[:10]
            raise absent(name, (c.name for b in blocks for c in (*b.columns, *b.settings)))
        curves = having
    named = by_name(curves)
    if request.column:
        wanted = called(named, request.column)
        wanted += called(named, request.imag) if request.imag else []
        named = {name: named[name] for name in wanted}
    outputs, units, faults, columns = {}, dict[str, str](), [], {}
    for name, listed in named.items():
        listed = [replace(c, result=c.result.declared(request.unit)) for c in listed]
        column = columns[name] = listed[0].result
        columns.setdefault(part_of(name)[0], replace(column, header=part_of(name)[0]))
        unit = request.unit or column.unit
        try:
            found = values_of(_of_point(listed, request), unit)
        except InputError as fault:
            if sheet.plain and not request.column and not _is_asked(column, request):
                faults.append(fault)
                rivals.append(column.title)
                continue
            raise
        if found:
            outputs[name] = found[0]
            units |= {} if unit is None else {name: unit}
        elif request.column or _is_asked(column, request):
            raise InputError(f"'{request.column or name}' holds 0 numbers.")
    if faults and not outputs:
        raise faults[-1]
    if request.imag:
        real, imaginary = next(iter(outputs)), next(reversed(outputs))
        if len(outputs) != 2 or (value := combine(outputs, units, real, imaginary)) is None:
            raise InputError(
                f"'{request.column}' and '{request.imag}' are not two parts of one output."
            )
        outputs = {real: value}
    else:
        outputs, units = paired(outputs, units)
    if request.column or len(outputs) > 1 or any(_is_asked(columns[n], request) for n in outputs):
        rivals = []
    return [Found(n, value, units.get(n), columns[n], rivals) for n, value in outputs.items()]


def _is_asked(column: Series, request: Request) -> bool:
    own = {column.name, column.title, scale_of(column.title).name} if request.asked else ()
    return not set(map(fold, own)).isdisjoint(map(fold, request.asked))


def _swept(curve: Curve, name: str, request: Request) -> bool:
    """Frequency goes by several names, and a file may have it in its titles."""
    spelled = name == request.frequency and likely_axis(name, None) == FREQUENCY
    return spelled and any(entry.axis == FREQUENCY for entry in curve.coordinates)


def _curves(block: Block, plain: bool, request: Request, rivals: list[str]) -> list[Curve]:
    """Adds to `rivals` those of `block`."""
    columns = list(block.columns)
    for name in filter(None, (request.frequency, *request.axes)):
        if (column := only(find(columns, name), name)) is not None:
            axis = likely_axis(column.name, column.unit) or column.name
            axis = FREQUENCY if name == request.frequency else axis
            # The frequency that is named is the only one.
            columns = [
                replace(c, axis=axis if c is column else c.name)
                if c is column or c.axis == axis
                else c
                for c in columns
            ]
    solves = np.zeros(len(block.rows), dtype=np.int64)
    if block.marked:
        roles = marked_roles(columns)
    else:
        asked = [name for name in (request.column, request.imag) if name] or request.asked
        roles = inferred_roles(columns, solves, asked, plain, points=False)
        rivals += roles.rivals
        if len(roles.results) == 1 and not (request.column or _is_asked(roles.results[0], request)):
            _check_result(roles.results[0], columns, len(solves) > 1)

    def in_hertz(entries: Sequence[Series]) -> list[Series]:
        swept = [e for e in entries if e.axis == FREQUENCY]
        if len(swept) > 1:
            entries = [replace(e, axis=e.name) if e in swept[1:] else e for e in entries]
        bare = [e for e in swept[:1] if not e.unit]
        return [replace(e, unit=request.frequency_unit) if e in bare else e for e in entries]

    shared = sorted(roles.coordinates, key=lambda c: not find([c], request.frequency or ""))
    shared = in_hertz([*shared, *block.settings])
    # A table of one row has nothing to count, and its columns are all outputs.
    results = roles.results + roles.counters * (plain and len(solves) == 1)
    if not block.marked and request.column:
        only([c for c in find(results, request.column) if not c.settings], request.column)
    return [Curve(result, (*shared, *in_hertz(result.settings)), solves) for result in results]


def _check_result(lone: Series, columns: Sequence[Series], several: bool) -> None:
    """Refuses an axis that is the only result because the values beside it are missing."""
    others = [c for c in columns if not c.numeric]
    empty = [c for c in others if not c.filled.any()]
    sure, likely = sure_axis(lone.name, lone.unit), likely_axis(lone.name, lone.unit)
    if lacking := others if sure and several else empty if sure or (likely and several) else []:
        raise InputError(
            f"has no numbers under '{lacking[0].title}', and '{lone.title}' is no result. "
            "If it is, name it as `column`."
        )


def called(named: Mapping[str, list[Curve]], name: str) -> list[str]:
    """The result called `name`, or the parts that it is made of."""
    firsts = [curves[0].result for curves in named.values()]
    found = [s.name for s in find((replace(s, aliases=()) for s in firsts), name)]
    parts = [
        title for title in named if fold(part_of(title)[0]) == fold(name) and title not in found
    ]
    if len(found) == 1:
        linear = not is_decibel(named[found[0]][0].result.unit)
        return found + [title for title in parts if part_of(title)[1] == "arg" and linear]
    if not found and {"re", "im"} <= {part_of(title)[1] for title in parts}:
        return [title for title in parts if part_of(title)[1] != "arg"]
    found = found or [series.name for series in find(firsts, name)]
    if len(found) > 1:
        raise InputError(f"has {' and '.join(found[:5])}, which could all be '{name}'. Name one.")
    if not found:
        raise absent(name, named)
    return found


def _of_point(curves: list[Curve], request: Request) -> list[Curve]:
    """A project may keep its earlier solves, and export them all beside the one in hand."""
    for name, (value, unit) in request.point.items():
        entries = [find((c for c in curve.coordinates if not c.axis), name) for curve in curves]
        if not all(len(found) == 1 and found[0].numeric for found in entries):
            continue
        given = [e.numbers(unit if unit and measures(e.unit, unit) else None) for (e,) in entries]
        rows = [np.broadcast_to(at, len(c.solves)) for at, c in zip(given, curves, strict=True)]
        live = np.concatenate([at[c.solves >= 0] for at, c in zip(rows, curves, strict=True)])
        if not len(live) or (live == live[0]).all():
            continue
        nearest = live[np.abs(live - value).argmin()]
        if abs(nearest - value) > _SAME_PARAMETER * abs(value):
            raise InputError(
                f"holds solves for several values of {name}, and none for {value:g}. "
                "Export only the solve in hand."
            )
        curves = [
            replace(curve, solves=np.where(at == nearest, curve.solves, -1))
            for at, curve in zip(rows, curves, strict=True)
        ]
    return curves
