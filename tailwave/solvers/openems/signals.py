"""The time signals that openEMS writes: its excitation, probes and ports."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.solvers.outcome import SolveError

EXCITATION = "et"

_UNITS = {"voltage": "V", "current": "A", "electric field": "V/m", "magnetic field": "A/m"}
_HEADER = re.compile(rf"% time-domain ({'|'.join(_UNITS)})".encode(), re.I)
# The Python interface writes port_ut_1 and Octave's port_ut1. A line's port has probes A to C.
_PORT = re.compile(r"port_([ui])t_?(\d+)([ABC]?)")


@dataclass(frozen=True)
class Signal:
    """`values` has a column for each component."""

    time: Array
    values: Array
    unit: str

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
        return bool(not np.isfinite(size).all() or end > 1.5 * before)


def read_signal(path: Path, unit: str = "") -> Signal:
    rows = [line.split() for line in path.read_text("latin-1").splitlines() if line[:1] not in "%"]
    if len(rows) < 2:
        raise SolveError(f"'{path.name}' holds no signal. Raise the number of time steps")
    table = np.array(rows, dtype=float)
    return Signal(table[:, 0], table[:, 1:], unit)


def probes_in(folder: Path) -> dict[str, Signal]:
    probes = {}
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        with path.open("rb") as stream:
            header = _HEADER.match(stream.read(60))
        if header:
            probes[path.name] = read_signal(path, _UNITS[header[1].decode().lower()])
    return probes


def ports(spectra: Mapping[str, Array], reference: float) -> Iterator[tuple[str, Array, str]]:
    """The S-parameters from the port that is driven, and its impedance, each with its unit."""
    found: dict[str, dict[int, list[Array]]] = {"u": {}, "i": {}}
    for name, spectrum in spectra.items():
        # The currents A and B lie either side of the voltage B.
        if (port := _PORT.fullmatch(name)) and port[1] + port[3] not in ("uA", "uC"):
            found[port[1]].setdefault(int(port[2]), []).append(spectrum)
    numbers = sorted(found["u"].keys() & found["i"].keys())
    if not numbers:
        return
    V, J = ({n: np.mean(found[kind][n], axis=0) for n in numbers} for kind in "ui")
    driven = max(numbers, key=lambda n: float(np.abs(V[n] + reference * J[n]).sum()))
    yield "impedance", V[driven] / J[driven], "ohm"
    for n in numbers:
        yield f"s{n}{driven}", (V[n] - reference * J[n]) / (V[driven] + reference * J[driven]), ""
