"""Reads a program's results: by pattern, or from JSON, a table, HDF5 or Touchstone."""

import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tailwave.campaign.tables import read_table
from tailwave.campaign.text import read_text
from tailwave.campaign.units import convert
from tailwave.errors import InputError, suggest
from tailwave.solvers.command.reading import Reading, regular
from tailwave.solvers.outcome import SolveError, Value, sweep
from tailwave.solvers.process import LOG

Found = Iterator[tuple[str, Value, str | None]]
"""Names within a file, with their values and the units that the file states."""

# Fortran writes 1.0D-03, and drops the letter from an exponent of three digits.
_FORTRAN = re.compile(r"(?<=[\d.])(?:[dD](?=[-+]?\d)|(?=[-+]\d{3}$))")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def read(reading: Reading, folder: Path) -> Found:
    path = folder / (reading.file or LOG)
    if not path.is_file():
        raise SolveError(f"the program wrote no {reading.file}")
    try:
        yield from _READERS[reading.format](reading, path)
    except (InputError, SolveError) as error:
        cause = str(error).removeprefix(f"{path}: ").rstrip(".")
        raise SolveError(f"{reading.file or 'what the program printed'}: {cause}") from None


def _value(reading: Reading, fetch: Callable[[str], Any], selector: str) -> Value:
    """A number or a sweep, from the arrays that `fetch` finds by their names."""
    values = np.asarray(fetch(selector))
    if reading.imag:
        values = values + 1j * np.asarray(fetch(reading.imag))
    if values.dtype.kind not in "biufc":
        raise SolveError(f"'{selector}' holds no number")
    if reading.frequency:
        given = np.asarray(fetch(reading.frequency), dtype=float).ravel()
        return sweep(convert(given, reading.frequency_unit, "Hz"), values.ravel())
    if values.size != 1:
        raise SolveError(f"'{selector}' holds {values.size} numbers. For a sweep, give frequency")
    return complex(values.item()) if np.iscomplexobj(values) else float(values.item())


def _number(text: str | None) -> float:
    cleaned = (text or "").strip().rstrip(",;").replace("\u2212", "-")
    try:
        return float(_FORTRAN.sub("e", cleaned))
    except ValueError:
        raise SolveError(f"'{text}' is not a number") from None


def _pattern(reading: Reading, path: Path) -> Found:
    pattern = regular(reading.pattern or "")
    try:
        text = read_text(path)
    except InputError:  # A log may hold any bytes.
        text = path.read_text("latin-1")
    if not (matches := list(pattern.finditer(_COLOUR.sub("", text)))):
        raise SolveError(f"nothing matches '{pattern.pattern}'")
    groups = {name: n for name, n in pattern.groupindex.items() if name != "value"}
    (number,) = set(range(1, pattern.groups + 1)) - set(groups.values())
    kept = matches if "frequency" in groups else matches[-1:]
    named = reading.model_copy(update={name: name for name in groups})
    yield (
        "",
        _value(named, lambda n: [_number(m[groups.get(n, number)]) for m in kept], "value"),
        None,
    )


def _json(reading: Reading, path: Path) -> Found:
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise SolveError(f"is not JSON ({error})") from None

    def fetch(key: str) -> Any:
        node = document
        for part in [key] if isinstance(node, dict) and key in node else key.split("."):
            entries = {str(n): v for n, v in enumerate(node)} if isinstance(node, list) else node
            if not isinstance(entries, dict) or part not in entries:
                cure = suggest(part, entries) if isinstance(entries, dict) and entries else ""
                raise SolveError(f"has no key '{key}'. {cure}".strip())
            node = entries[part]
        # JSON has null where a program had NaN.
        with suppress(ValueError, TypeError):
            return np.asarray(node, dtype=float)
        return ""

    if reading.key:
        yield reading.key, _value(reading, fetch, reading.key), None
    elif isinstance(document, dict):
        for key in document:
            with suppress(SolveError):
                if key != reading.frequency:
                    yield key, _value(reading, fetch, key), None


def _table(reading: Reading, path: Path) -> Found:
    table = read_table(path, filter(None, (reading.column, reading.imag, reading.frequency)))
    axis = table.column(reading.frequency) if reading.frequency else None
    for column in [table.column(reading.column)] if reading.column else table.columns:
        unit = reading.unit or column.unit

        def fetch(name: str, unit: str | None = unit) -> Any:
            if axis and name == reading.frequency:
                return axis.numbers(reading.frequency_unit)
            return table.column(name).numbers(unit, missing=True)[0 if axis else -1 :]

        if reading.column:
            yield column.name, _value(reading, fetch, reading.column), unit
        elif not (axis and column.header == axis.header):
            with suppress(InputError):  # A column of text is no output.
                yield column.name, _value(reading, fetch, column.header), unit


def _hdf5(reading: Reading, path: Path) -> Found:
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError:
        raise SolveError("is not an HDF5 file") from None
    with file:

        def fetch(name: str) -> Any:
            if not isinstance(file.get(name), h5py.Dataset):
                names: list[str] = []
                file.visit(names.append)
                raise SolveError(f"has no dataset '{name}'. {suggest(name, names[:50])}")
            data = np.asarray(file[name])
            parts = data.dtype.names or ()
            # MATLAB and Octave store a complex number as a pair of fields.
            return data[parts[0]] + 1j * data[parts[1]] if len(parts) == 2 else data

        yield "", _value(reading, fetch, reading.dataset or ""), None


def _touchstone(reading: Reading, path: Path) -> Found:
    import skrf

    # Network(path) would try the file as a pickle first.
    network = skrf.Network()
    text = io.StringIO(read_text(path))
    text.name = path.name
    try:
        network.read_touchstone(text)
    except (ValueError, IndexError, TypeError) as error:
        raise SolveError(f"is not a Touchstone file ({error})") from None
    if reading.reference:
        network.renormalize(reading.reference)
    ports = range(1, network.nports + 1)
    kind, wanted = "S", list(product(ports, ports))
    if name := reading.parameter:
        row, column = map(int, re.findall(r"\d+" if "(" in name else r"\d", name))
        if (row, column) not in wanted:
            raise SolveError(f"has no {name}, as its ports are 1 to {network.nports}")
        kind, wanted = name[0].upper(), [(row, column)]
    matrix, unit = getattr(network, kind.lower()), {"S": "", "Z": "ohm", "Y": "S"}[kind]
    for i, j in wanted:
        label = f"{kind}{i}{j}" if max(i, j) < 10 else f"{kind}({i},{j})"
        yield label, sweep(network.f, matrix[:, i - 1, j - 1]), unit


_READERS: Mapping[str, Callable[[Reading, Path], Found]] = {
    "pattern": _pattern,
    "key": _json,
    "column": _table,
    "dataset": _hdf5,
    "parameter": _touchstone,
}
