"""The ports of an openEMS model, from the spectra of their probes."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array

# The Python interface writes port_ut_1 and Octave's port_ut1. A line's port has probes A to C.
_PORT = re.compile(r"port_([ui])t_?(\d+)([ABC]?)")
_FREE_SPACE = 376.730313
_DELIVERS = 1e-3
"""The power factor above which a port is a source, and not a passive one with rounding errors."""


@dataclass(frozen=True)
class Port:
    """Each array has shape (frequencies,). `reference` is the impedance that its waves refer to."""

    voltage: Array
    current: Array
    reference: Array

    @property
    def incident(self) -> Array:
        return np.asarray((self.voltage + self.reference * self.current) / 2)

    @property
    def reflected(self) -> Array:
        return np.asarray(self.voltage - self.incident)

    @property
    def delivers(self) -> bool:
        """Whether power flows from it into the model."""
        power = self.voltage * self.current.conj()
        return bool(power.real.sum() > _DELIVERS * np.abs(power).sum())


def wave_impedance(frequency: Array, cutoff: float) -> Array:
    """Of a TE mode in an empty guide: η / √(1 − (fc/f)²), inductive below the cutoff."""
    return np.asarray(_FREE_SPACE / np.sqrt(1 - (cutoff / frequency) ** 2 + 0j).conj())


def ports_in(
    spectra: Mapping[str, Array], modal: Collection[str], reference: float, guided: Array | None
) -> dict[int, Port]:
    """By their numbers. Those with `modal` probes are waveguides, and refer to `guided`, if any."""
    found: dict[str, dict[int, list[Array]]] = {"u": {}, "i": {}}
    references: dict[int, Array] = {}
    for name, spectrum in spectra.items():
        # The currents A and B lie either side of the voltage B.
        if (port := _PORT.fullmatch(name)) and port[1] + port[3] not in ("uA", "uC"):
            found[port[1]].setdefault(int(port[2]), []).append(spectrum)
            plain = np.full(len(spectrum), reference)
            references[int(port[2])] = guided if guided is not None and name in modal else plain
    return {
        n: Port(np.mean(found["u"][n], axis=0), np.mean(found["i"][n], axis=0), references[n])
        for n in sorted(found["u"].keys() & found["i"].keys())
    }


def strongest(ports: Mapping[int, Port]) -> int:
    """The number of the port with the largest incident wave: the one that is driven, if any is."""
    return max(ports, key=lambda n: float(np.abs(ports[n].incident).sum()))


def parameters(ports: Mapping[int, Port]) -> Iterator[tuple[str, Array, str]]:
    """The driven port's impedance, and the S-parameters from it, each with its name and unit."""
    driven = ports[number := strongest(ports)]
    yield "impedance", driven.voltage / driven.current, "ohm"
    for n, port in ports.items():
        power_waves = np.sqrt(driven.reference / port.reference)
        yield f"s{n}{number}", power_waves * port.reflected / driven.incident, ""
