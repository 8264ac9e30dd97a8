"""The time signals that openEMS writes: its excitation and its probes."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import SolveError

EXCITATION = "et"

_UNITS = {"voltage": "V", "current": "A", "electric field": "V/m", "magnetic field": "A/m"}
_HEADER = re.compile(rf"% time-domain ({'|'.join(_UNITS)})( mode matching)?".encode(), re.I)
_HEADER_BYTES = 60
_GROWTH = 1.5
"""A signal's last tenth must top its first three quarters by this: ringing beats, but by less."""


@dataclass(frozen=True)
class Signal:
    """`values` has a column for each component. A `modal` one is a waveguide mode's amplitude."""

    time: Array
    values: Array
    unit: str
    modal: bool = False

    def spectrum(self, frequency: Array) -> Array:
        """Single-sided, like the field dumps of openEMS. Of a vector, the magnitude."""
        weighted = 2 * (self.time[1] - self.time[0]) * self.values
        rows = np.array([np.exp(-2j * np.pi * f * self.time) @ weighted for f in frequency])
        return np.asarray(rows[:, 0] if rows.shape[1] == 1 else np.linalg.norm(rows, axis=1))

    @property
    def peak(self) -> float:
        """No value of the spectrum is above this."""
        return float(2 * (self.time[1] - self.time[0]) * np.abs(self.values).sum())

    @property
    def grows(self) -> bool:
        size = np.abs(self.values).max(axis=1)
        end, before = size[-max(len(size) // 10, 1) :].max(), size[: 3 * len(size) // 4].max()
        return bool(not np.isfinite(size).all() or end > _GROWTH * before)


def read_signal(path: Path, unit: str = "", modal: bool = False) -> Signal:
    """A `modal` file's last column is the purity of the mode, and no part of the signal."""
    rows = [line.split() for line in path.read_text("latin-1").splitlines() if line[:1] not in "%"]
    if len(rows) < 2:
        raise SolveError(f"'{path.name}' holds no signal. Raise the number of time steps")
    table = np.array(rows, dtype=float)
    return Signal(table[:, 0], table[:, 1 : 2 if modal else None], unit, modal)


def probes_in(folder: Path) -> dict[str, Signal]:
    """By the names of their files, which are told by their first line."""
    probes = {}
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        with path.open("rb") as stream:
            header = _HEADER.match(stream.read(_HEADER_BYTES))
        if header:
            unit = _UNITS[header[1].decode().lower()]
            probes[path.name] = read_signal(path, unit, modal=bool(header[2]))
    return probes
