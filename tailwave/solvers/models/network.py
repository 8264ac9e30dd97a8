"""Eight lines with three faults in their shields (after Kouassi, thesis, 2017).

Lines 1, 2 and 3 meet at A; 3, 4 and 5 at B; 2, 6, 7 and 8 at C. Line 1 starts on 50 ohm, and lines
4 to 8 end on loads. The tree is reduced to one Thévenin source at the last load.
"""

import numpy as np

from tailwave.core.arrays import Array
from tailwave.solvers.models import LIGHT, Real
from tailwave.solvers.models.sections import laplace_grid, pulse

UNITS = {
    **{f"ZL{k}": "ohm" for k in range(4, 9)},
    **{f"a{k}": "V/m" for k in (1, 3, 5)},
    **{f"t{k}": "s" for k in (1, 3, 5)},
}
OUTPUT = ("current", "A")
BATCH = 1000

_IMPEDANCE = dict(enumerate((50, 100, 100, 180, 180, 250, 250, 250), 1))
_RESISTANCE = 25.0  # ohm/m
_WIDTH, _WINDOW = 80e-12, 3e-9
_EFFECTIVE_LENGTH = 0.3137  # m: the source gives none, so it is fitted to its FORM with ρ = 0
_SAMPLES = 1024  # in the window: 27 to the width of a pulse
_S = laplace_grid(2 * _WINDOW, _WIDTH)

Source = tuple[Array | float, Array | float]
"""A voltage and the impedance behind it, at each s."""


def _through(source: Source, line: int, length: float) -> Source:
    """As seen from the other end of so many metres of this line."""
    (E, Z), Z0 = source, _IMPEDANCE[line]
    series, shunt = _RESISTANCE + _S * Z0 / LIGHT, _S / (Z0 * LIGHT)
    Zc = np.sqrt(series / shunt)
    cosh, sinh = np.cosh(Zc * shunt * length), np.sinh(Zc * shunt * length)
    divisor = cosh + Z / Zc * sinh
    return E / divisor, (Z * cosh + Zc * sinh) / divisor


def _joined(*sources: Source) -> Source:
    admittance = sum(1 / Z for _, Z in sources)
    return sum(E / Z for E, Z in sources) / admittance, 1 / admittance


def _faulted(source: Source, field: Array, time: Array) -> Source:
    """With a fault's pulse in series, positive towards the side that looks."""
    return source[0] + _EFFECTIVE_LENGTH * field * pulse(_S, time, _WIDTH), source[1]


def _peak(spectrum: Array) -> Array:
    """The largest magnitude in the window, from a parabola through the samples round it."""
    damping = np.exp(_S[0].real * np.linspace(0, _WINDOW, _SAMPLES + 1))
    wave = np.abs(np.fft.irfft(spectrum, 2 * _SAMPLES)[..., : _SAMPLES + 1]) * damping
    before, at, after = wave[..., :-2], wave[..., 1:-1], wave[..., 2:]
    crest = (at > before) & (at > after)
    rise = (after - before) ** 2 / (8 * np.where(crest, 2 * at - before - after, np.inf))
    return np.asarray(np.maximum((at + rise).max(axis=-1), wave[..., -1]) * _SAMPLES / _WINDOW)


def network(
    ZL4: Real = 180.0,
    ZL5: Real = 180.0,
    ZL6: Real = 220.0,
    ZL7: Real = 220.0,
    ZL8: Real = 220.0,
    a1: Real = 4.0,
    a3: Real = 8.0,
    a5: Real = 9.0,
    t1: Real = 0.75e-9,
    t3: Real = 0.75e-9,
    t5: Real = 1e-9,
) -> Array:
    """The largest |I| in ZL8 from 0 to 3 ns. The fault on line k lets in a pulse of the field
    a_k, which peaks at the time t_k."""
    given = (ZL4, ZL5, ZL6, ZL7, ZL8, a1, a3, a5, t1, t3, t5)
    ZL4, ZL5, ZL6, ZL7, ZL8, a1, a3, a5, t1, t3, t5 = (np.asarray(v)[..., None] for v in given)
    fifth = _through(_faulted(_through((0, ZL5), 5, 0.03), a5, t5), 5, 0.04)
    B = _joined(_through((0, ZL4), 4, 0.06), fifth)
    third = _through(_faulted(_through(B, 3, 0.07), a3, t3), 3, 0.03)
    first = _through(_faulted(_through((0, 50), 1, 0.015), a1, t1), 1, 0.015)
    second = _through(_joined(first, third), 2, 0.09)
    C = _joined(second, _through((0, ZL6), 6, 0.06), _through((0, ZL7), 7, 0.10))
    E, Z = _through(C, 8, 0.07)
    return _peak(np.asarray(E / (Z + ZL8)))
