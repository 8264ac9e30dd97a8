"""What receivers have read, in a file for each receiver and signal. A lost one is made again."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from tailwave.core.response import Response
from tailwave.measurement.receiver.scan import ReceiverReading
from tailwave.storage import layout
from tailwave.storage.signals import digest_of

SCANS = "scans"


def _path(folder: Path, signal: Response, identity: str) -> Path:
    return folder / SCANS / identity / f"{digest_of(signal)}.h5"


def write_scan(folder: Path, signal: Response, identity: str) -> None:
    """From the signal's `memo`."""
    found = signal.memo[identity]
    parts = {"error": found} if isinstance(found, str) else vars(found)
    arrays = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
    with layout.writing(_path(folder, signal, identity)) as file:
        for name, array in arrays.items():
            layout.put(file, name, array)
        remarks = {name: part for name, part in parts.items() if name not in arrays}
        layout.write_text(file, "remarks", json.dumps(remarks))


def read_scan(folder: Path, signal: Response, identity: str) -> None:
    """Into the signal's `memo`, if it is there and whole."""
    with suppress(*layout.DAMAGE), layout.reading(_path(folder, signal, identity)) as file:
        parts = layout.with_tuples(json.loads(layout.read_text(file, "remarks")))
        parts |= {name: file[name][...] for name in file if name != "remarks"}
        signal.memo[identity] = parts["error"] if "error" in parts else ReceiverReading(**parts)
