"""Rounds, solves and documents as HDF5 objects. docs/store.md describes the format.

Everything is under one of HDF5's checksums. Text has a fixed length, because the heap that holds
variable-length strings has none.
"""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, Value
from tailwave.core.response import Axis, Response
from tailwave.methods.rounds import Round

_REMARKS = ("error", "suspect", "folder", "log", "read", "assumed")


def _put(group: h5py.Group, name: str, array: Array, **options: Any) -> None:
    if name in group:
        del group[name]
    if array.ndim and array.size:
        group.create_dataset(name, data=array, fletcher32=True, **options)
    else:
        # These cannot be chunked. Compact data lies in the object's header, under its checksum.
        compact = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        compact.set_layout(h5py.h5d.COMPACT)
        space = h5py.h5s.create_simple(array.shape)
        kind = h5py.h5t.py_create(array.dtype, logical=True)
        h5py.h5d.create(group.id, name.encode(), kind, space, compact)
        group[name][...] = array


def write_text(group: h5py.Group, name: str, text: str) -> None:
    """`text` is JSON, and so ASCII."""
    _put(group, name, np.array([text.encode()]), compression="gzip")


def read_text(group: h5py.Group, name: str) -> str:
    return str(group[name][0].decode())


def _label(group: h5py.Group, **labels: str) -> None:
    for name, text in labels.items():
        raw = text.encode(errors="backslashreplace")
        group.attrs.create(name, raw, dtype=h5py.string_dtype(length=len(raw) or 1))


def _labelled(group: h5py.Group, name: str) -> str:
    return str(group.attrs[name].decode())


def write_round(group: h5py.Group, drawn: Round) -> None:
    _label(group, kind=drawn.kind, reason=drawn.reason)
    _put(group, "x", drawn.x)
    if drawn.weight is not None:
        _put(group, "weight", drawn.weight)
    if drawn.coarse:
        group.attrs["coarse"] = 1
    for number, (name, values) in enumerate(drawn.design.items(), 1):
        column = group.require_group("design").create_group(str(number))
        _label(column, name=name)
        _put(column, "value", values)
    state = group.create_group("state", track_order=True)
    for name, array in drawn.state.items():
        _put(state, name, array)


def read_round(group: h5py.Group) -> Round:
    return Round(
        _labelled(group, "kind"),
        _labelled(group, "reason"),
        group["x"][...],
        group["weight"][...] if "weight" in group else None,
        {name: dataset[...] for name, dataset in group["state"].items()},
        {_labelled(c, "name"): c["value"][...] for c in numbered(group.get("design", {}))},
        "coarse" in group.attrs,
    )


def _write_outputs(group: h5py.Group, outcomes: Mapping[int, Outcome]) -> None:
    """A table for each output, and another wherever its unit, type or axes differ."""
    tables: dict[tuple[Any, ...], dict[int, Any]] = defaultdict(dict)
    for row, outcome in outcomes.items():
        for name, value in outcome.outputs.items():
            unit = outcome.units.get(name)
            if isinstance(value, Response) and value.is_sweep:
                grid = np.asarray(value.frequency, dtype=float).tobytes()
                tables[name, unit, grid, np.iscomplexobj(value.values)][row] = value.values
            elif isinstance(value, Response):
                axes = tuple((axis.name, axis.unit, axis.at.tobytes()) for axis in value.axes)
                tables[name, unit, axes, np.iscomplexobj(value.values)][row] = value.values
            else:
                tables[name, unit, None, isinstance(value, complex)][row] = value
    for number, ((name, unit, over, is_complex), values) in enumerate(tables.items(), 1):
        table = group.create_group(str(number))
        _label(table, name=name, **({} if unit is None else {"unit": unit}))
        _put(table, "row", np.array(list(values), dtype=np.int64))
        _put(table, "value", np.array(list(values.values()), complex if is_complex else float))
        if isinstance(over, bytes):
            _put(table, "frequency", np.frombuffer(over))
        elif over is not None:
            for place, (title, measure, at) in enumerate(over, 1):
                axis = table.create_group(f"axes/{place}")
                _label(axis, name=title, unit=measure)
                _put(axis, "at", np.frombuffer(at), compression="gzip")


def write_solves(round_group: h5py.Group, outcomes: Mapping[int, Outcome]) -> None:
    """`outcomes` go by their row in the round."""
    if "solves" in round_group:
        del round_group["solves"]
    group, listed = round_group.create_group("solves"), outcomes.values()
    _put(group, "row", np.array(list(outcomes), dtype=np.int64))
    _put(group, "seconds", np.array([outcome.seconds for outcome in listed], dtype=float))
    _put(group, "attempts", np.array([outcome.attempts for outcome in listed], dtype=np.int64))
    remarks = {
        row: {name: getattr(outcome, name) for name in _REMARKS}
        for row, outcome in outcomes.items()
        if outcome.error is not None or any(getattr(outcome, name) for name in _REMARKS)
    }
    write_text(group, "remarks", json.dumps(remarks))
    _write_outputs(group.create_group("outputs"), outcomes)


def numbered(group: h5py.Group) -> list[h5py.Group]:
    return [group[str(number)] for number in range(1, len(group) + 1)]


def read_solves(round_group: h5py.Group) -> dict[int, Outcome]:
    if "solves" not in round_group:
        return {}
    group = round_group["solves"]
    outputs: dict[int, dict[str, Value]] = defaultdict(dict)
    units: dict[int, dict[str, str]] = defaultdict(dict)
    for table in numbered(group["outputs"]):
        name, values = _labelled(table, "name"), table["value"][...]
        unit = _labelled(table, "unit") if "unit" in table.attrs else None
        if "frequency" in table:
            frequency = table["frequency"][...]
            values = [Response.sweep(frequency, line) for line in values]
        elif "axes" in table:
            axes = tuple(
                Axis(_labelled(axis, "name"), _labelled(axis, "unit"), axis["at"][...])
                for axis in numbered(table["axes"])
            )
            values = [Response(axes, line) for line in values]
        else:
            values = values.tolist()
        for row, value in zip(table["row"][...].tolist(), values, strict=True):
            outputs[row][name] = value
            if unit is not None:
                units[row][name] = unit
    remarks: dict[int, dict[str, Any]] = {
        int(row): {key: tuple(v) if isinstance(v, list) else v for key, v in remark.items()}
        for row, remark in json.loads(read_text(group, "remarks")).items()
    }
    columns = (group[name][...].tolist() for name in ("row", "seconds", "attempts"))
    return {
        row: Outcome(outputs[row], units[row], seconds=time, attempts=tries, **remarks.get(row, {}))
        for row, time, tries in zip(*columns, strict=True)
    }
