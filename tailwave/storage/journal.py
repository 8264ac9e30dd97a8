"""The solves that have arrived since campaign.h5 was last written.

A line is a CRC-32, a space and a JSON record. One that fails its checksum, as a kill or a full
disk can leave it, is a solve that was in flight.
"""

import json
import os
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, Value
from tailwave.core.response import Axis, Response
from tailwave.storage.atomic import cannot_write, sync_folder
from tailwave.storage.layout import Read, outline, outlined, with_tuples

JOURNAL = "campaign.journal"
# A written line outlasts a kill. Only a power cut needs fsync, which costs more than a cheap
# solve, so it comes once this much solver time is at stake.
_SECONDS_AT_STAKE = 1.0


def _pack(array: Array) -> list[str]:
    return [array.dtype.str, b64encode(array.tobytes()).decode()]


def _unpack(packed: list[str]) -> Array:
    return np.frombuffer(b64decode(packed[1]), packed[0])


def _encode(value: Value) -> Any:
    if isinstance(value, Response):
        if value.stored:
            return outline(value)
        if value.is_sweep:
            return {"frequency": _pack(value.frequency), "values": _pack(value.values)}
        axes = [[axis.name, axis.unit, _pack(axis.at)] for axis in value.axes]
        return {"axes": axes, "values": _pack(value.values)}
    return [value.real, value.imag] if isinstance(value, complex) else float(value)


def _decode(value: Any, read: Read) -> Value:
    if isinstance(value, dict):
        if "file" in value:
            return outlined(value, read)
        if "axes" in value:
            axes = tuple(Axis(name, unit, _unpack(at)) for name, unit, at in value["axes"])
            return Response(axes, _unpack(value["values"]))
        return Response.sweep(_unpack(value["frequency"]), _unpack(value["values"]))
    return complex(*value) if isinstance(value, list) else float(value)


def encode(key: int, outcome: Outcome) -> str:
    record = {
        "key": key,
        "outputs": {name: _encode(value) for name, value in outcome.outputs.items()},
        "units": dict(outcome.units),
        "error": outcome.error,
        "suspect": outcome.suspect,
        "folder": outcome.folder,
        "log": outcome.log,
        "seconds": outcome.seconds,
        "attempts": outcome.attempts,
        **{key: texts for key in ("read", "assumed") if (texts := getattr(outcome, key))},
    }
    return json.dumps(record, separators=(",", ":"))


def decode(text: str | bytes, read: Read) -> tuple[int, Outcome]:
    record = with_tuples(json.loads(text))
    record["outputs"] = {name: _decode(value, read) for name, value in record["outputs"].items()}
    return record.pop("key"), Outcome(**record)


def _line(key: int, outcome: Outcome) -> bytes:
    text = encode(key, outcome).encode()
    # The newline comes first, so that a torn line never spoils the next.
    return b"\n%08x %s" % (zlib.crc32(text), text)


def read_journal(folder: Path, read: Read) -> Iterator[tuple[int, Outcome]]:
    with suppress(FileNotFoundError), (folder / JOURNAL).open("rb") as file:
        for line in file:
            checksum, _, text = line.rstrip().partition(b" ")
            if text and checksum == b"%08x" % zlib.crc32(text):
                yield decode(text, read)


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        self._file: BinaryIO | None = None
        self._at_stake = 0.0

    def append(self, key: int, outcome: Outcome) -> None:
        line = _line(key, outcome)
        try:
            if self._file is None:
                self._file = self._path.open("ab", buffering=0)
                sync_folder(self._path.parent)
            while line:
                line = line[self._file.write(line) :]
            self._at_stake += outcome.seconds
            if self._at_stake >= _SECONDS_AT_STAKE:
                os.fsync(self._file.fileno())
                self._at_stake = 0.0
        except OSError as error:
            raise cannot_write(self._path, error) from None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def clear(self) -> None:
        """Its solves are in campaign.h5, so it does no harm if it cannot be removed."""
        self.close()
        with suppress(OSError):
            self._path.unlink()
