"""Inputs that come from tables of measured parts."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tailwave.campaign.dependence import Dependence
from tailwave.campaign.inputs import Input
from tailwave.core.arrays import Array
from tailwave.core.units import scale_of
from tailwave.errors import InputError, rows_named
from tailwave.methods.distributions.fitted.column import FittedColumn, fit_column
from tailwave.methods.distributions.fitted.inputs import FittedInputs, kendall
from tailwave.methods.distributions.fitted.joint import FittedJoint, fit_joint, linked, rank_scores
from tailwave.methods.distributions.generators import MOST_TAU
from tailwave.readers.account import account
from tailwave.readers.parts import read_parts
from tailwave.readers.tables import Table

_FEWEST_ROWS = 10
_FEWEST_LEVELS = 5
_WILD = 10  # interquartile ranges between a value and all those further in


def _read(table: Table, name: str, entry: Input) -> tuple[Array, str, list[str]]:
    """The values, with NaN for a cell with none; how they were read; and the doubts about that."""
    column = table.with_unit(table.column(entry.column or name), entry.unit)
    x = column.numbers(entry.unit, missing=True)
    if not entry.unit and entry.column not in (None, name):
        # An input such as rise_ns is in the unit of its name, but `rise` may be in another.
        scale = scale_of(column.header)
        said = (scale.unit, *scale.unread, "its factor" * (scale.factor != 1))
        known = scale.unit is not None and scale.unit == scale_of(name).unit
        column = replace(column, unread=() if known else tuple(filter(None, said)))
    if column.unit and not entry.unit:
        raise InputError(
            f"{table.path}: column '{column.header}' is in {column.unit}, and input {name} has no "
            f'unit. Add unit = "{column.unit}" to it.'
        )
    low, high = entry.bounds
    for index in np.flatnonzero((x < low) | (x > high)).tolist():
        raise column.fault(
            index,
            f"{x[index]:g} is outside the bounds of {name}, {low:g} to {high:g}. "
            "Correct the value, or low and high.",
        )
    left_out = sorted({*table.dropped, *np.array(table.rows)[np.isnan(x)].tolist()})
    read = account(table.path.name, column.header, entry.unit, x[~np.isnan(x)], None, left_out)
    cure = "Head it with only a name and a unit." if entry.unit else f"Give {name} a unit."
    doubts = [f"{column.doubt(column.unit or entry.unit)} {cure}"]
    return x, read, doubts * bool(column.unread)


def _check_values(x: Array, entry: Input) -> None:
    levels = np.unique(x)
    if len(x) < _FEWEST_ROWS:
        raise InputError(
            f"has {len(x)} values, and a distribution needs {_FEWEST_ROWS}. Measure more parts, or "
            "declare the distribution."
        )
    if len(levels) == 1:
        raise InputError(f"is constant. Fix the input with {{ value = {levels[0]:g} }}.")
    if len(levels) < _FEWEST_LEVELS and entry.distribution != "discrete":
        raise InputError(
            f"has only {len(levels)} different values. Give the input "
            'distribution = "discrete", or measure with more digits.'
        )


def _cautions(x: Array, rows: Array, column: FittedColumn) -> list[str]:
    empty, found = np.isnan(x), []
    if empty.any():
        found.append(
            f"has no value in {rows_named(rows[empty].tolist())}; the others give its distribution."
        )
    if column.distribution == "discrete":
        return found
    x, rows = x[~empty], rows[~empty]
    levels, counts = np.unique(x, return_counts=True)
    if len(levels) < len(x) / 2 or counts.max() > max(len(x) / 5, 4):
        found.append(
            f"has many ties: {len(levels)} different values in {len(x)} rows, and "
            f"{levels[counts.argmax()]:g} in {counts.max()} of them. They were taken as rounded "
            'readings. If the input takes only these values, give it distribution = "discrete".'
        )
    lower, upper = np.quantile(column.values, [0.25, 0.75])
    gaps = np.flatnonzero(np.diff(levels) > _WILD * (upper - lower))
    start = levels[gaps + 1][levels[gaps] < lower].max(initial=-np.inf)
    end = levels[gaps][levels[gaps + 1] > upper].min(initial=np.inf)
    if (wild := (x < start) | (x > end)).any():
        found.append(
            f"is far from its other values in {rows_named(rows[wild].tolist())} ({x[wild][0]:g}). "
            "That is kept, and shapes the distribution's tail: check for a slip."
        )
    if column.misfits:
        found.append(
            f"does not look {column.distribution} (Anderson-Darling test). Compare the "
            "distribution with the data in the report."
        )
    return found


def _joint(
    table: Table, values: Mapping[str, Array], names: Sequence[str], choice: str
) -> tuple[FittedJoint, list[str]]:
    rows, joined = np.column_stack(list(values.values())), list(values)
    whole = ~np.isnan(rows).any(axis=1)
    if whole.sum() < (needed := max(_FEWEST_ROWS, len(joined) + 2)):
        raise InputError(
            f"{table.path}: {whole.sum()} rows have all of {', '.join(joined)}, and their "
            f'dependence needs {needed}. Add rows, or set learn = "independent" in [dependence].'
        )
    tau = np.triu(np.nan_to_num(kendall(rows[whole])), 1)
    for i, j in np.argwhere(np.abs(tau) > MOST_TAU):
        raise InputError(
            f"{table.path}: {joined[i]} and {joined[j]} move as one (Kendall's tau is "
            f"{tau[i, j]:.3f}). Keep one as an input, and compute the other from it. If the "
            'columns were sorted one by one, set learn = "independent" in [dependence].'
        )
    left_out = np.array(table.rows)[~whole].tolist()
    warning = f"{table.path.name}: the dependence is fitted without the incomplete "
    joint = fit_joint([names.index(name) for name in joined], rows[whole], choice)
    return joint, [f"{warning}{rows_named(left_out)}."] if left_out else []


def _unjoined(table: Table, values: Mapping[str, Array], apart: Sequence[str]) -> list[str]:
    """Warns where the table links inputs that are drawn independently."""
    rows, names = np.column_stack(list(values.values())), list(values)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if not apart or len(names) < 2 or len(rows) < _FEWEST_ROWS:
        return []
    return [
        f"{table.path.name}: {names[i]} and {names[j]} vary together, but are drawn independently. "
        "To join them, give their correlation in [dependence]."
        for i, j in np.argwhere(np.triu(linked(rank_scores(rows)), 1))
        if {names[i], names[j]} & set(apart)
    ]


def fit_inputs(
    inputs: Mapping[str, Input], dependence: Dependence, folder: Path
) -> FittedInputs | None:
    """`inputs` are the uncertain ones. None if none of them comes from a table."""
    files: dict[Path, dict[str, Input]] = {}
    for name, entry in inputs.items():
        if entry.data is not None:
            files.setdefault((folder / entry.data).resolve(), {})[name] = entry
    columns, identity, joints = {}, {}, []
    warnings: list[str] = []
    read: list[str] = []
    assumed: list[str] = []
    for path, entries in files.items():
        table = read_parts(path, [entry.column or name for name, entry in entries.items()])
        warnings += table.cautions
        assumed += table.cautions
        values = {}
        for name, entry in entries.items():
            values[name], line, doubts = _read(table, name, entry)
            read.append(line)
            warnings += doubts
            assumed += doubts
        for name, entry in entries.items():
            x, label = values[name], f"column '{entry.column or name}'"
            try:
                _check_values(x[~np.isnan(x)], entry)
                column = fit_column(x[~np.isnan(x)], entry.distribution or "auto", *entry.bounds)
            except InputError as error:
                raise InputError(f"{path}: {label}: {error}") from None
            cautions = _cautions(x, np.array(table.rows), column)
            # The first tells of the empty cells, and the rest remark on the fit.
            assumed += [f"{path.name}: {label} {cautions[0]}"] if np.isnan(x).any() else []
            warnings += [f"{path.name}: {label} {caution}" for caution in cautions]
            # Twelve digits survive a trip through a spreadsheet.
            digest = hashlib.sha256(" ".join(f"{value:.12g}" for value in x).encode()).hexdigest()
            columns[name], identity[name] = column, f"{len(x)} rows, digest {digest[:16]}"
        if dependence.learn == "independent":
            continue
        free = [name for name in entries if name not in dependence.named]
        joined = {name: values[name] for name in free if entries[name].distribution != "discrete"}
        warnings += _unjoined(table, values, [name for name in free if name not in joined])
        if len(joined) > 1:
            joint, cautions = _joint(table, joined, list(inputs), dependence.learn)
            joints.append(joint)
            warnings += cautions
    if dependence.learn not in ("auto", "independent") and not joints:
        raise InputError(
            f'dependence.learn = "{dependence.learn}" needs two continuous inputs from one table. '
            "Remove it, or declare a copula under copulas."
        )
    if not columns:
        return None
    told = tuple(warnings), tuple(read), tuple(assumed)
    return FittedInputs(tuple(inputs), columns, tuple(joints), identity, *told)
