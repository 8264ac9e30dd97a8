"""Signals, and a plain receiver that reads them one step at a time."""

import math

import numpy as np
from scipy.signal import fftconvolve, lfilter

# The 6 dB width, the charge and discharge times, the meter's, and the charge time over the diode's.
BAND_B = 9e3, 1e-3, 0.16, 0.16, 3.94


def db(ratio):
    return 20 * np.log10(ratio)


def trapezoids(clock, count, rise=2e-8, duty=0.37):
    """Corners alone, from 0 to 1 V."""
    starts = np.arange(count)[:, None] / clock
    time = (starts + np.array([0, rise, duty / clock, duty / clock + rise])).ravel()
    return np.append(time, count / clock), np.append(np.tile([0.0, 1, 1, 0], count), 0)


def trapezoid_harmonics(clock, orders, rise=2e-8, duty=0.37):
    return math.sqrt(2) * duty * np.abs(np.sinc(orders * duty) * np.sinc(orders * clock * rise))


def spread(time, clock=4.1237e5, depth=0.05, rate=1e3):
    """Three harmonics of a clock that a triangle sweeps."""
    triangle = 4 * np.abs((time * rate) % 1 - 0.5) - 1
    phase = 2 * np.pi * np.cumsum(clock * (1 + depth * triangle)) * (time[1] - time[0])
    return np.sin(phase) + np.sin(3 * phase) / 3 + np.sin(5 * phase) / 5


def bursts(time, clock=4.1237e5, every=4e-3, on=0.7e-3):
    return (time % every < on) * np.sin(2 * np.pi * clock * time)


def step_by_step(time, values, frequency, period, seconds=2.0):
    """Peak, quasi-peak and average in band B. The last whole `period` of the envelope repeats."""
    width, charge, discharge, meter, ratio = BAND_B
    step, sigma = time[1] - time[0], 0.3748 / width
    window = np.exp(-0.5 * (np.arange(-6 * sigma, 6 * sigma, step) / sigma) ** 2)
    mixed = values * np.exp(-2j * np.pi * frequency * time)
    envelope = np.abs(fftconvolve(mixed, window / window.sum(), "valid")) * math.sqrt(2)
    stride = round(1e-5 / step)
    one, step = envelope[-round(period / step) :: stride], stride * step
    envelope = np.tile(one, math.ceil(seconds / period))

    def diode(envelope):
        u, found = 0.0, []
        for a in envelope.tolist():
            theta = math.acos(u / a) if a > u else 0.0
            current = a * (math.sin(theta) - theta * math.cos(theta)) * ratio / (math.pi * charge)
            found.append(u := u + step * (current - u / discharge))
        return np.array(found)

    def deflection(x):
        pole = [step / meter], [1, step / meter - 1]
        return lfilter(*pole, lfilter(*pole, x)).max()

    return one.max(), deflection(diode(envelope)) / diode(np.ones(5000))[-1], deflection(envelope)
