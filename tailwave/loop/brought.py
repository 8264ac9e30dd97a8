"""A user's table of solves made elsewhere, as points and outcomes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from tailwave.campaign.inputs import Input
from tailwave.campaign.tables import Column, Table, read_table
from tailwave.campaign.tables.numerals import is_number
from tailwave.campaign.units import convert
from tailwave.errors import InputError, suggest
from tailwave.loop.columns import Place, outputs
from tailwave.loop.export import BOOKKEEPING, SELECTED
from tailwave.loop.study import Recalled
from tailwave.methods.arrays import Array
from tailwave.solvers.outcome import Outcome
from tailwave.solvers.selection import not_finite

_NO_OUTPUTS = {*BOOKKEEPING, SELECTED, "variation", "index", "id", "run", "solve", "no", "#", "*"}
_FAILED = ("failed", "error", "crashed", "timeout")


@dataclass(frozen=True)
class Brought:
    """Each solve's first row in the file, its point, and how far rounding may have moved that.

    The points are as the solver gets them: see `Space.as_table`.
    An outcome is None where the row has no result yet.
    """

    rows: list[int]
    x: Array
    rounding: Array
    outcomes: list[Outcome | None]
    headers: list[str]
    """Of the columns that were read as outputs."""


def _rounding(values: Array) -> Array:
    """Half a unit of the last digit, whether the column has fixed decimals or fixed digits."""
    numerals = [Decimal(f"{value:.14g}").normalize() for value in values.tolist()]
    leading = np.array([numeral.adjusted() for numeral in numerals])
    digits = np.array([len(numeral.as_tuple().digits) for numeral in numerals])
    last = np.maximum(min((leading - digits + 1).min(), 0), leading - digits.max() + 1)
    half: Array = 0.501 * 10.0**last + 1e-13 * np.abs(values)
    return half


def _input(column: Column, entry: Input) -> tuple[Array, Array]:
    """The values in the input's unit, and their rounding."""
    if entry.labels is not None:
        names, texts = [str(label) for label in entry.labels], column.texts()
        for index, text in enumerate(texts):
            if text not in names:
                raise column.fault(index, f"'{text}' is not a value of it. {suggest(text, names)}")
        return np.array([names.index(text) for text in texts], float), np.zeros(len(texts))
    values, typed = column.numbers(entry.unit), column.numbers()
    edge = typed + _rounding(typed)
    if column.unit and entry.unit:
        edge = convert(edge, column.unit, entry.unit)
    return values, np.abs(edge - values)


def _check_fixed(column: Column, entry: Input) -> None:
    if isinstance(entry.value, str):
        other = np.array(column.texts()) != entry.value
    else:
        values, rounding = _input(column, entry)
        other = np.abs(values - entry.value) > np.minimum(rounding, 5e-3 * np.abs(values))
    if other.any():
        raise column.fault(
            index := int(other.argmax()),
            f"the campaign fixes it at {entry.value} {entry.unit or ''}".rstrip()
            + f", not {column.texts()[index]}. Remove the solves of other models.",
        )


def _titled(column: Column, names: Collection[str]) -> Column:
    """The end of a name such as dB(S(1,1)), re(V) or an output's own `peak_V` is no unit."""
    whole = replace(column, name=column.header, header_unit="")
    try:
        _ = column.unit
    except InputError:
        return whole
    return whole if column.name in ("re", "im") or column.header in names else column


def _asked(study: Recalled) -> set[str]:
    heading = study.store.heading
    return {heading["output"]["name"], *(limit["output"] for limit in heading.get("limits", ()))}


def _may_be_output(column: Column) -> bool:
    """Whether it is mostly numbers, as a column of notes is not, and is no counter."""
    filled = [cell for cell in column.cells if cell != ""]
    numbers = sum(is_number(cell) or str(cell).lower() == "nan" for cell in filled)
    named = column.name.casefold().removeprefix("solve ")
    return 2 * numbers > len(filled) and named not in _NO_OUTPUTS


def _output_columns(study: Recalled, table: Table, taken: set[str]) -> dict[Place, Column]:
    known, asked = set(study.units), _asked(study)
    spelling = {name.casefold(): name for name in (*asked, *known)}
    found = {}
    for column in (_titled(c, known | asked) for c in table.columns if c.header not in taken):
        place = Place.of(column.name)
        name = place.name if place.name in known else spelling.get(place.name.casefold())
        if name or _may_be_output(column):
            place = place._replace(name=name or place.name)
            if place in found:
                raise InputError(f"{table.path}: two columns are '{place.title}'. Remove one.")
            found[place] = column
    if not found:
        raise InputError(
            f"{table.path}: has no column of results. Add one, named after the output, beside "
            "the inputs."
        )
    names = {place.name for place in found}
    if len(known) == 1 and (chosen := names & known or names & asked or names):
        # The solver has one output, whatever this table calls it.
        if len(chosen) > 1:
            raise InputError(
                f"{table.path}: any of {', '.join(sorted(chosen))} could be the result. "
                f"Name its column '{min(known)}'."
            )
        return {p._replace(name=min(known)): c for p, c in found.items() if p.name in chosen}
    if lacking := (asked & known) - names - {place.title for place in found}:
        raise InputError(f"{table.path}: has no column '{min(lacking)}'. Add it.")
    return found


def _unit(study: Recalled, name: str, column: Column) -> str | None:
    """The unit to store an output in: that of its other solves, where they state one."""
    stated, shown = study.units.get(name), study.campaign.output.unit
    chosen = len(study.units) == 1 or name == study.campaign.output.name
    if stated and shown and stated != shown and chosen and not column.unit:
        raise InputError(
            f"{column.path}: column '{column.header}' may be in {stated}, as the solver gives it, "
            f"or in {shown}, as [output] shows it. Add the unit: '{column.header} ({shown})'."
        )
    if stated == "" and column.unit and chosen and not shown:
        raise InputError(
            f"{column.path}: column '{column.header}' has a unit, and the campaign's other solves "
            "have none. Declare theirs as [output] unit, or give plain numbers like theirs."
        )
    return stated or column.unit


def _outcome(
    study: Recalled, numbers: dict[Place, float], units: dict[str, str], status: str
) -> Outcome:
    if status in _FAILED or not np.isfinite(list(numbers.values())).any():
        return Outcome(error="it failed where it was solved")
    values = outputs(numbers)
    stated = {name: units[key] for name in values if (key := Place.of(name).name) in units}
    doubts = ("it was marked suspect where it was solved",) * (status == "suspect")
    outcome = Outcome(values, stated, suspect=doubts)
    return replace(outcome, error=not_finite(outcome, study.campaign.output))


def read_solves(study: Recalled, path: Path) -> Brought:
    inputs = {part: e for name, e in study.campaign.inputs.items() for part in e.parts(name)}
    names = [name for name, entry in inputs.items() if not entry.fixed]
    table = read_table(path, inputs)
    if not len(table):
        raise InputError(f"{path}: has no rows under its header. Add the solves.")
    columns = {name: _titled(table.column(name), names) for name in names}
    x, rounding = np.array([_input(c, inputs[n]) for n, c in columns.items()]).transpose(1, 2, 0)
    taken = {column.header for column in columns.values()}

    def other(*titles: str) -> Column | None:
        rest = tuple(column for column in table.columns if column.header not in taken)
        if column := replace(table, columns=rest).find(*titles):
            taken.add(column.header)
        return column

    for name, entry in inputs.items():
        if entry.fixed and (column := other(name)):
            _check_fixed(column, entry)
    status, swept = other("solve status", "status"), other("freq", "frequency")
    marks = [text.lower() for text in status.texts()] if status else [""] * len(table)
    # With a column of frequencies, the rows of one point make up its sweep.
    frequency = swept.numbers("Hz").tolist() if swept else None
    owners: dict[object, int] = {}
    owner = [owners.setdefault(p.tobytes() if swept else i, i) for i, p in enumerate(x)]
    numbers: dict[int, dict[Place, float]] = defaultdict(dict)
    units: dict[str, str] = {}
    tried = {index for index, mark in enumerate(marks) if mark in _FAILED}
    results = _output_columns(study, table, taken)
    decisive = _asked(study) & {p.name for p in results} or {p.name for p in results}
    for place, column in results.items():
        unit = units.get(place.name) or _unit(study, place.name, column)
        if unit is not None:
            units[place.name] = unit
        for index, number in enumerate(column.numbers(unit, missing=True).tolist()):
            at = place._replace(frequency=frequency[index]) if frequency else place
            numbers[owner[index]][at] = number
            if column.cells[index] != "" and place.name in decisive:
                tried.add(owner[index])
    first = list(owners.values())
    return Brought(
        [table.rows[index] for index in first],
        x[first],
        rounding[first],
        [_outcome(study, numbers[i], units, marks[i]) if i in tried else None for i in first],
        [column.header for column in results.values()],
    )
