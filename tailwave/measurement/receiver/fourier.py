"""Fourier sums over uneven times, by Gaussian gridding (Greengard and Lee, SIAM Review 46, 2004).

The libraries that do this link FFTW or are under the GPL themselves.
"""

import numpy as np
from scipy import fft

from tailwave.core.arrays import Array

_TAPS = 12  # on each side, at twice the needed rate: 12 digits, of which steep edges cancel many
_DIRECT = 200_000  # terms that are summed sooner than they are gridded


def fourier_sum(turns: Array, weights: Array, first: int, count: int) -> Array:
    """Σ weights·exp(−2πj·k·turns) for `count` whole k from `first` on. Both arrays are (n,)."""
    orders = np.arange(first, first + count)
    if len(turns) * count <= _DIRECT:
        return np.asarray(np.exp(-2j * np.pi * (np.outer(orders, turns) % 1)) @ weights)
    # A range that lies far from 0 is shifted there. Otherwise the weights can stay real.
    centre = first + count // 2 if first > count else 0
    if centre:
        weights = weights * np.exp(-2j * np.pi * (centre * turns % 1))
    orders -= centre
    size = fft.next_fast_len(max(4 * int(np.abs(orders).max()), 4 * _TAPS))
    cell, offset = np.divmod(turns % 1 * size, 1)
    index, decay = cell.astype(np.int64), 0.75 * np.pi / _TAPS
    grid = np.zeros(size + 2 * _TAPS + 1, weights.dtype)
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    term, step = (
        weights * np.exp(-decay * offset * (offset + 2 * _TAPS)),
        np.exp(2 * decay * offset),
    )
    for tap in range(2 * _TAPS + 1):
        sums = np.add.reduceat(term, starts) * np.exp(-decay * (tap - _TAPS) ** 2)
        np.add.at(grid, index[starts] + tap, sums)
        term *= step
    grid[: 2 * _TAPS + 1] += grid[size:]
    spectrum = fft.fft(np.roll(grid[:size], -_TAPS))[orders]
    return np.asarray(
        spectrum * np.exp((np.pi * orders / size) ** 2 / decay) * (decay / np.pi) ** 0.5
    )
