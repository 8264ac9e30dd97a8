"""Reads a program's results: by pattern, or from JSON, HDF5, a table or a solver's own format."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from tailwave.core.outcome import SolveError, Value, gridded
from tailwave.core.response import FREQUENCY, Axis
from tailwave.errors import InputError, suggest
from tailwave.readers.formats import read_sheet, touchstone
from tailwave.readers.formats.names import axis_called
from tailwave.readers.formats.series import Sheet
from tailwave.readers.formats.single import Found, Inputs, Request, outputs_of
from tailwave.readers.text import read_text
from tailwave.solvers.command.reading import Reading, regular
from tailwave.solvers.process import LOG

# Fortran writes 1.0D-03, and drops the letter from an exponent of three digits.
_FORTRAN = re.compile(r"(?<=[\d.])(?:[dD](?=[-+]?\d)|(?=[-+]\d{3}$))")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def read(
    reading: Reading, folder: Path, point: Inputs, asked: Sequence[str] = ()
) -> tuple[list[Found], Sheet | None]:
    """What `reading` finds in the `folder` of the solve at `point`, or a SolveError.

    What the file has under a name that is `asked` for is never passed over.
    """
    path = folder / (reading.file or LOG)
    if not path.is_file():
        raise SolveError(f"the program wrote no {reading.file}")
    try:
        if reading.format == "key":
            return _json(reading, path, asked), None
        if reader := _READERS.get(reading.format):
            return [Found("", reader(reading, path))], None
        return _table(reading, path, point, asked)
    except (InputError, SolveError) as error:
        cause = str(error).removeprefix(f"{path}: ").rstrip(".")
        raise SolveError(f"{reading.file or 'what the program printed'}: {cause}") from None


def _value(reading: Reading, fetch: Callable[[str], Any], selector: str) -> Value:
    """A number or a sweep, from the arrays that `fetch` finds by their names."""
    values = np.asarray(fetch(selector))
    if values.dtype.kind not in "biufc":
        raise SolveError(f"'{selector}' holds no number")
    if reading.imag:
        other = np.asarray(fetch(reading.imag))
        if other.dtype.kind not in "biuf" or other.size != values.size:
            raise SolveError(f"'{reading.imag}' has not one number for each of '{selector}'")
        with np.errstate(invalid="ignore"):
            values = values + 1j * other.reshape(values.shape)
    swept = {reading.frequency: (FREQUENCY, reading.frequency_unit)} if reading.frequency else {}
    if named := swept | {name: axis_called(name) for name in reading.axes}:
        axes = [Axis(called[0], called[1], np.asarray(fetch(n))) for n, called in named.items()]
        return gridded(axes, values)
    if values.size != 1:
        raise SolveError(
            f"'{selector}' holds {values.size} numbers. For a sweep, give frequency or axes"
        )
    return complex(values.item()) if np.iscomplexobj(values) else float(values.item())


def _number(text: str | None) -> float:
    cleaned = (text or "").strip().rstrip(",;").replace("\u2212", "-")
    try:
        return float(_FORTRAN.sub("e", cleaned))
    except ValueError:
        raise SolveError(f"'{text}' is not a number") from None


def _pattern(reading: Reading, path: Path) -> Value:
    pattern = regular(reading.pattern or "")
    try:
        text = read_text(path)
    except InputError:  # A log may hold any bytes.
        text = path.read_text("latin-1")
    if not (matches := list(pattern.finditer(_COLOUR.sub("", text)))):
        raise SolveError(f"nothing matches '{pattern.pattern}'")
    groups = {name: n for name, n in pattern.groupindex.items() if name != "value"}
    (number,) = set(range(1, pattern.groups + 1)) - set(groups.values())
    axes = [name for name in groups if name not in ("frequency", "imag")]
    kept = matches if axes or "frequency" in groups else matches[-1:]
    named = reading.model_copy(update={n: n for n in groups if n not in axes} | {"axes": axes})
    return _value(named, lambda n: [_number(m[groups.get(n, number)]) for m in kept], "value")


def _json(reading: Reading, path: Path, asked: Sequence[str]) -> list[Found]:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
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
        with suppress(ValueError, TypeError, OverflowError):
            return np.asarray(node, dtype=float)
        return ""

    if reading.key:
        return [Found(reading.key, _value(reading, fetch, reading.key))]
    values, lists = {}, []
    for key in document if isinstance(document, dict) else ():
        try:
            if key not in (reading.frequency, *reading.axes):
                values[key] = _value(reading, fetch, key)
        except SolveError:
            if key in asked:
                raise
            lists += [key] * (np.size(fetch(key)) > 1)
    rivals = lists if len(values) == 1 and values.keys().isdisjoint(asked) else []
    return [Found(key, value, rivals=rivals) for key, value in values.items()]


def _table(
    reading: Reading, path: Path, point: Inputs, asked: Sequence[str]
) -> tuple[list[Found], Sheet]:
    wanted = reading.column or reading.parameter
    request = Request(
        wanted,
        reading.imag,
        reading.frequency,
        reading.frequency_unit,
        reading.axes,
        reading.unit,
        point,
        () if wanted else asked,
    )
    if reading.format == "parameter":
        sheet = touchstone.read(path, read_text(path), request.names, reading.reference)
    else:
        sheet = read_sheet(path, request.names)
    return outputs_of(sheet, request), sheet


def _hdf5(reading: Reading, path: Path) -> Value:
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

        return _value(reading, fetch, reading.dataset or "")


_READERS: Mapping[str, Callable[[Reading, Path], Value]] = {
    "pattern": _pattern,
    "dataset": _hdf5,
}
