"""Rounds, solves and documents as HDF5 objects. docs/store.md describes the format.

Everything is under one of HDF5's checksums. Text has a fixed length, because the heap that holds
variable-length strings has none.
"""

import io
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, Value
from tailwave.core.response import Axis, Response, StoredArray
from tailwave.methods.rounds import Round
from tailwave.storage.atomic import cannot_write, sync_folder, write_atomically

_REMARKS = ("error", "suspect", "folder", "log", "read", "assumed")
_CHUNK = 2**13  # samples: HDF5 fills the last chunk, however few it holds
DAMAGE = (OSError, LookupError, RuntimeError, TypeError, ValueError, AttributeError)
"""What reading a damaged file may raise."""
Read = Callable[[StoredArray], Array]


@contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Through Python's own file, so that HDF5 takes no lock."""
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        yield file


@contextmanager
def writing(path: Path, fresh: bool = True) -> Iterator[h5py.File]:
    """A `fresh` file, or else a change of the one at `path`, on disk whole or not at all."""
    # HDF5 works in memory: it never meets a lock, or a full disk, which it may not survive.
    image = io.BytesIO(b"" if fresh else path.read_bytes())
    with h5py.File(image, "w" if fresh else "r+", libver=("v110", "v110")) as file:
        yield file
    try:
        for folder in (path.parent.parent, path.parent):
            if not folder.exists():
                folder.mkdir()
                sync_folder(folder.parent)
    except OSError as error:
        raise cannot_write(path, error) from None
    write_atomically(path, image.getvalue())
    image.close()


def with_tuples(record: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in record.items()}


def outline(response: Response) -> dict[str, Any]:
    """What is known of a response in a file of its own, as JSON holds it."""
    assert response.stored is not None
    axes = [[a.name, a.unit, a.stored.digest, a.last] for a in response.axes if a.stored]
    values = response.stored
    return {"file": values.file, "size": values.size, "values": values.digest, "axes": axes}


def outlined(given: Mapping[str, Any], read: Read) -> Response:
    def stored(digest: str, last: float = 0.0) -> StoredArray:
        return StoredArray(given["file"], digest, given["size"], last, read)

    axes = [(name, unit, stored(*at)) for name, unit, *at in given["axes"]]
    return Response.on_demand(axes, stored(given["values"]), {})


def put(group: h5py.Group, name: str, array: Array, **options: Any) -> None:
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
    put(group, name, np.array([text.encode()]), compression="gzip")


def read_text(group: h5py.Group, name: str) -> str:
    return str(group[name][0].decode())


def label(group: h5py.Group, **labels: str) -> None:
    for name, text in labels.items():
        raw = text.encode(errors="backslashreplace")
        group.attrs.create(name, raw, dtype=h5py.string_dtype(length=len(raw) or 1))


def labelled(group: h5py.Group, name: str) -> str:
    return str(group.attrs[name].decode())


def write_round(group: h5py.Group, drawn: Round) -> None:
    label(group, kind=drawn.kind, reason=drawn.reason)
    put(group, "x", drawn.x)
    if drawn.weight is not None:
        put(group, "weight", drawn.weight)
    if drawn.coarse:
        group.attrs["coarse"] = 1
    for number, (name, values) in enumerate(drawn.design.items(), 1):
        column = group.require_group("design").create_group(str(number))
        label(column, name=name)
        put(column, "value", values)
    state = group.create_group("state", track_order=True)
    for name, array in drawn.state.items():
        put(state, name, array)


def read_round(group: h5py.Group) -> Round:
    return Round(
        labelled(group, "kind"),
        labelled(group, "reason"),
        group["x"][...],
        group["weight"][...] if "weight" in group else None,
        {name: dataset[...] for name, dataset in group["state"].items()},
        {labelled(c, "name"): c["value"][...] for c in numbered(group.get("design", {}))},
        "coarse" in group.attrs,
    )


def write_signals(
    file: h5py.File,
    arrays: Mapping[str, Array],
    outputs: Mapping[str, Response],
    units: Mapping[str, str],
) -> None:
    """Each array once, by its digest. The `outputs` are links to them, for other programs."""
    held = file.create_group("arrays")
    for digest, array in arrays.items():
        put(held, digest, array, chunks=(min(len(array), _CHUNK),))
    for number, (name, response) in enumerate(outputs.items(), 1):
        table, parts = file.create_group(f"outputs/{number}"), outline(response)
        label(table, name=name, **({"unit": units[name]} if name in units else {}))
        table["value"] = held[parts["values"]]
        for place, (title, measure, digest, _) in enumerate(parts["axes"], 1):
            axis = table.create_group(f"axes/{place}")
            label(axis, name=title, unit=measure)
            axis["at"] = held[digest]


def _write_outputs(group: h5py.Group, outcomes: Mapping[int, Outcome]) -> None:
    """A table for each output, and another wherever its unit, type or axes differ."""
    tables: dict[tuple[Any, ...], dict[int, Any]] = defaultdict(dict)
    for row, outcome in outcomes.items():
        for name, value in outcome.outputs.items():
            unit = outcome.units.get(name)
            if isinstance(value, Response) and value.stored:
                tables[name, unit, "files", False][row] = outline(value)
            elif isinstance(value, Response) and value.is_sweep:
                grid = np.asarray(value.frequency, dtype=float).tobytes()
                tables[name, unit, grid, np.iscomplexobj(value.values)][row] = value.values
            elif isinstance(value, Response):
                axes = tuple((axis.name, axis.unit, axis.at.tobytes()) for axis in value.axes)
                tables[name, unit, axes, np.iscomplexobj(value.values)][row] = value.values
            else:
                tables[name, unit, None, isinstance(value, complex)][row] = value
    for number, ((name, unit, over, is_complex), values) in enumerate(tables.items(), 1):
        table = group.create_group(str(number))
        label(table, name=name, **({} if unit is None else {"unit": unit}))
        put(table, "row", np.array(list(values), dtype=np.int64))
        if isinstance(over, str):
            write_text(table, over, json.dumps([*values.values()]))
            continue
        put(table, "value", np.array(list(values.values()), complex if is_complex else float))
        if isinstance(over, bytes):
            put(table, "frequency", np.frombuffer(over))
        elif over is not None:
            for place, (title, measure, at) in enumerate(over, 1):
                axis = table.create_group(f"axes/{place}")
                label(axis, name=title, unit=measure)
                put(axis, "at", np.frombuffer(at), compression="gzip")


def write_solves(round_group: h5py.Group, outcomes: Mapping[int, Outcome]) -> None:
    """`outcomes` go by their row in the round."""
    if "solves" in round_group:
        del round_group["solves"]
    group, listed = round_group.create_group("solves"), outcomes.values()
    put(group, "row", np.array(list(outcomes), dtype=np.int64))
    put(group, "seconds", np.array([outcome.seconds for outcome in listed], dtype=float))
    put(group, "attempts", np.array([outcome.attempts for outcome in listed], dtype=np.int64))
    remarks = {
        row: {name: getattr(outcome, name) for name in _REMARKS}
        for row, outcome in outcomes.items()
        if outcome.error is not None or any(getattr(outcome, name) for name in _REMARKS)
    }
    write_text(group, "remarks", json.dumps(remarks))
    _write_outputs(group.create_group("outputs"), outcomes)


def numbered(group: h5py.Group) -> list[h5py.Group]:
    return [group[str(number)] for number in range(1, len(group) + 1)]


def _read_values(table: h5py.Group, read: Read) -> list[Value]:
    if "files" in table:
        return [outlined(each, read) for each in json.loads(read_text(table, "files"))]
    values = table["value"][...]
    if "frequency" in table:
        frequency = table["frequency"][...]
        return [Response.sweep(frequency, line) for line in values]
    if "axes" in table:
        axes = tuple(
            Axis(labelled(axis, "name"), labelled(axis, "unit"), axis["at"][...])
            for axis in numbered(table["axes"])
        )
        return [Response(axes, line) for line in values]
    return list(values.tolist())


def read_solves(round_group: h5py.Group, read: Read) -> dict[int, Outcome]:
    if "solves" not in round_group:
        return {}
    group = round_group["solves"]
    outputs: dict[int, dict[str, Value]] = defaultdict(dict)
    units: dict[int, dict[str, str]] = defaultdict(dict)
    for table in numbered(group["outputs"]):
        name, values = labelled(table, "name"), _read_values(table, read)
        unit = labelled(table, "unit") if "unit" in table.attrs else None
        for row, value in zip(table["row"][...].tolist(), values, strict=True):
            outputs[row][name] = value
            if unit is not None:
                units[row][name] = unit
    remarks = {
        int(row): with_tuples(remark)
        for row, remark in json.loads(read_text(group, "remarks")).items()
    }
    columns = (group[name][...].tolist() for name in ("row", "seconds", "attempts"))
    return {
        row: Outcome(outputs[row], units[row], seconds=time, attempts=tries, **remarks.get(row, {}))
        for row, time, tries in zip(*columns, strict=True)
    }
