"""Stands for your solver: the noise that a 100 kHz converter puts on the mains, in volts RMS."""

import numpy as np

FREQUENCY = np.geomspace(150e3, 30e6, 200)


def noise(choke, winding, Cy, lead, sink, rise, ring):
    s = 2j * np.pi * FREQUENCY
    # The envelope of the harmonics of a 325 V trapezoid, which rings after each edge.
    source = np.sqrt(2) * 325 * 100e3 / (np.pi * FREQUENCY) / (1 + s * rise * 1e-9 / 2)
    tuning = FREQUENCY / (ring * 1e6)
    source = source / (1 - tuning**2 + 1j * tuning / 8)
    # It reaches the chassis through the heat sink. The Y capacitors take most of it back, and the
    # choke holds the rest from the 50 ohm of the measuring network on each of two lines.
    shunt = 1 / (s * 2 * Cy * 1e-9) + s * lead * 1e-9 / 2 + 0.15
    series = 1 / (1 / (s * choke * 1e-3) + s * winding * 1e-12 + 1 / 30e3)
    network = 1 / (1 / (s * 25e-6) + 1 / 25)
    load = 1 / (1 / shunt + 1 / (series + network))
    return FREQUENCY, source * load / (load + 1 / (s * sink * 1e-12)) * network / (series + network)
