"""Against CISPR 16-1-1's tables, Fourier series, and a receiver that goes step by step."""

import numpy as np
import pytest

from tailwave import InputError, receive
from tailwave.campaign.receiver import Receiver
from tailwave.core.response import Axis, Response
from tailwave.measurement.receiver.detect import Scanner
from tests.receiver.signals import bursts, db, spread, step_by_step, trapezoid_harmonics, trapezoids

ONCE = 0.02  # Hz
# The tuned frequency, the pulse's area at the input in µVs, the reference rate; and by rate, the dB
# by which the pulses must grow, with the tolerance.
A = {100: (-4, 1), 60: (-3, 1), 10: (4, 1), 5: (7.5, 1.5), 2: (13, 2), 1: (17, 2), ONCE: (19, 2)}
B = {1000: (-4.5, 1), 20: (6.5, 1), 10: (10, 1.5), 2: (20.5, 2), 1: (22.5, 2), ONCE: (23.5, 2)}
C = {1000: (-8, 1), 20: (9, 1), 10: (14, 1.5), 2: (26, 2), 1: (28.5, 2), ONCE: (31.5, 2)}
PULSES = {
    "A": (5e4, 6.75, 25, A),
    "B": (1e6, 0.158, 100, B),
    "C": (1e8, 0.022, 100, C),
    "D": (6e8, 0.022, 100, C),
}


def pulses(frequency, area, rate):
    half = 0.01 / frequency
    return receive(
        [0, half, 2 * half], [0, area * 1e-6 / half, 0], period=1 / rate, frequencies=[frequency]
    )


def levels(reading):
    return np.array([reading.peak, reading.quasi_peak, reading.average])


@pytest.mark.parametrize("band", PULSES)
def test_the_pulse_response_and_the_absolute_calibration(band):
    frequency, area, reference, table = PULSES[band]
    usual = pulses(frequency, area, reference).quasi_peak[0]
    assert db(usual / 1e-3) == pytest.approx(0, abs=1.5)
    for rate, (growth, tolerance) in table.items():
        found = db(usual / pulses(frequency, area, rate).quasi_peak[0])
        assert found == pytest.approx(growth, abs=tolerance), rate


@pytest.mark.parametrize(("frequency", "width"), [(5e4, 200), (1e6, 9e3), (1e8, 12e4), (2e9, 1e6)])
def test_peak_and_average_of_pulses_follow_their_area(frequency, width):
    found = pulses(frequency, 1, 20)
    assert db(found.peak / (2**0.5 * 1e-6 * 1.0645 * width)) == pytest.approx(0, abs=0.05)
    assert db(found.average / (2**0.5 * 1e-6 * 20)) == pytest.approx(0, abs=0.1)
    assert np.isnan(found.quasi_peak[0]) == (frequency > 1e9)


@pytest.mark.parametrize(
    ("keys", "frequency", "width"),
    [
        ({"standard": "cispr25"}, 2e9, 12e4),
        ({"standard": "cispr25"}, 1575e6, 9e3),
        ({"standard": "mil-std-461"}, 5e3, 100),
        ({"standard": "mil-std-461"}, 1e6, 1e4),
        ({"bandwidth": "1 kHz"}, 1e6, 1e3),
    ],
)
def test_each_standard_has_its_bandwidths(keys, frequency, width):
    time, values = trapezoids(frequency, 1, rise=0.01 / frequency)
    found = receive(
        time, values, period=1 / frequency, frequencies=[frequency, frequency + width / 2], **keys
    )
    assert db(found.peak[1] / found.peak[0]) == pytest.approx(-6.02, abs=0.02)


def test_the_average_of_an_intermittent_carrier_is_the_meters():
    time, values = trapezoids(2e5, 32_000)
    found = receive(time, values, period=1.6, frequencies=[2e5])
    assert found.average / trapezoid_harmonics(2e5, 1) == pytest.approx(0.353, rel=0.02)


@pytest.mark.parametrize("count", [2.6, 7.3, 41.5, 900.2])
@pytest.mark.parametrize("clock", [4.0317e5, 1e5])
def test_a_scan_loses_no_harmonic_of_a_record_that_ends_in_mid_period(clock, count):
    time, values = trapezoids(clock, 901)
    kept, end = time < count / clock, count / clock
    found = receive(
        np.append(time[kept], end), np.append(values[kept], np.interp(end, time, values))
    )
    orders = np.arange(np.ceil(1.5e5 / clock), 3e7 // clock)
    right = trapezoid_harmonics(clock, orders)
    read = np.array(
        [levels(found)[:, np.abs(found.frequency - k * clock) < 9e3].max(axis=1) for k in orders]
    )
    assert np.abs(db(read / right[:, None]))[right > 1e-5].max() < 0.1
    assert found.provisos == ()


@pytest.mark.parametrize("length", [3e-5, 4e-4, 3e-3])
@pytest.mark.parametrize("frequency", [2.0371e5, 7.7713e6, 2.63e7])
def test_a_sampled_sine_reads_its_rms_value_and_nothing_beside_it(frequency, length):
    time = np.arange(0, length, 1e-8)
    found = receive(time, 3 + np.sin(2 * np.pi * frequency * time + 1))
    assert db(levels(found).max(axis=1) * 2**0.5) == pytest.approx([0] * 3, abs=0.1)
    assert found.peak[np.abs(found.frequency / frequency - 1) > 0.5].max() < 1e-3


@pytest.mark.parametrize(
    ("signal", "period", "length", "tuned"),
    [
        (spread, 1e-3, 3.4e-3, [3.95e5, 4.1237e5, 1.2e6, 2.15e6]),
        (lambda t: spread(t, depth=0.02, rate=2e4), 5e-5, 2e-3, [4.1237e5, 1.2571e6]),
        (bursts, 4e-3, 10.3e-3, [4.1237e5, 4.2e5]),
        (lambda t: bursts(t, every=0.05, on=3e-3), 0.05, 0.132, [4.1237e5]),
    ],
)
def test_spread_spectrum_and_bursts(signal, period, length, tuned):
    time = np.arange(0, length, 2e-7)
    found = receive(time, values := signal(time), frequencies=tuned)
    right = np.transpose([step_by_step(time, values, f, period) for f in tuned])
    assert np.abs(db(levels(found) / right)).max() < 0.3
    assert found.provisos == ()


@pytest.mark.parametrize("length", [2e-4, 4e-3])
def test_the_start_up_is_found_and_left_out(length):
    time = np.cumsum(np.random.default_rng(0).uniform(1, 1.5, 200_000)) * length / 250_000
    fading = np.exp(-time * 14 / length)
    values = (1 + 5 * fading) * np.sin(2 * np.pi * 4e5 * time) + 30 * fading * np.cos(time * 3e4)
    found = receive(time, values, band=["150 kHz", "1 MHz"])
    assert db(levels(found).max(axis=1) * 2**0.5) == pytest.approx([0] * 3, abs=0.1)
    assert "The start-up ends at" in found.found[0]


@pytest.mark.parametrize("length", [60e-6, 130e-6, 160e-6, 200e-6, 290e-6, 420e-6])
def test_a_part_of_a_sweeping_clock_is_not_taken_for_steady_in_silence(length):
    t = np.arange(0, length, 2e-8)
    phase = 2 * np.pi * 1e5 * t - 2.5 * np.cos(2 * np.pi * 2e3 * t)  # 5% at 2 kHz
    try:
        said = receive(t, np.tanh(2 * np.sin(phase)), band=[150e3, 2e6]).provisos[0]
    except InputError as error:
        said = str(error)
    assert "Record " in said


def test_noise_on_a_carrier_and_noise_alone():
    time = np.arange(0, 1e-2, 2e-7)
    noise = np.random.default_rng(0).standard_normal(len(time))
    found = receive(time, np.sin(2 * np.pi * 4e5 * time) + 0.05 * noise, band=[1.5e5, 2e6])
    assert (db(found.average.max() * 2**0.5), found.provisos) == (pytest.approx(0, abs=0.1), ())
    # The mean of a Rayleigh envelope, in the noise bandwidth of a Gaussian filter.
    right = (np.pi / 4 * 0.7527 * 9e3 / 2.5e6) ** 0.5
    assert db(np.median(receive(time, noise, band=[1.5e5, 2e6]).average) / right) == pytest.approx(
        0, abs=0.3
    )


@pytest.mark.parametrize("other", [2e5, 7.13713e6], ids=["subharmonic", "another clock"])
def test_a_short_record_keeps_a_weak_line_of_another_period_and_no_slow_ringing(other):
    time = np.arange(0, 2e-4, 1e-8)
    ringing = 100 * np.sin(4e4 * time) * np.exp(-time / 2e-3)
    values = np.sin(2 * np.pi * 4e5 * time) + 0.02 * np.sin(2 * np.pi * other * time) + ringing
    found = receive(time, values, frequencies=[other, 3e5, 4e5])
    assert db(levels(found)[:, [0, 2]] * 2**0.5 / [0.02, 1]) == pytest.approx(0, abs=0.1)
    assert found.peak[1] < 1e-3


@pytest.mark.parametrize("delay", [0, 1e-3])
def test_a_lone_burst_is_not_taken_for_a_start_up_in_silence(delay):
    time = np.arange(0, 3e-3, 2e-7)
    values = bursts(time - delay) + 0.01 * np.sin(2 * np.pi * 4.1237e5 * time)
    assert "may be a burst" in receive(time, values, band=[1.5e5, 1e6]).provisos[0]


TIME = np.arange(0, 3e-3, 1e-8)
CARRIER = np.sin(2 * np.pi * 4e5 * TIME)


@pytest.mark.parametrize(
    ("time", "values", "keys", "cause"),
    [
        (TIME[::10], CARRIER[::10], {}, "too coarse for 30 MHz.*at most 6.2 ns"),
        (TIME[:200], CARRIER[:200], {}, "too short.*1.25 ms"),
        (TIME, CARRIER * -np.expm1(-TIME / 2e-3), {}, r"not settled.*Record about \d+.?\d* ms"),
        (TIME[:20_000], (CARRIER * TIME)[:20_000], {}, "not settled"),
        (TIME, CARRIER * (TIME < 5e-4), {}, "give their period"),
        (TIME, CARRIER, {"start": "4 ms"}, "ends at 3 ms"),
        (TIME, CARRIER, {"band": [0.15, 30]}, "in Hz"),
        (TIME, CARRIER, {"strat": 0}, "Did you mean 'start'"),
        (TIME[::-1], CARRIER, {}, "does not rise"),
        (TIME, CARRIER * np.nan, {}, "no number"),
        (TIME, CARRIER[1:], {}, "one value for each"),
    ],
)
def test_what_cannot_be_read_says_what_is_needed(time, values, keys, cause):
    with pytest.raises(InputError, match=cause):
        receive(time, values, **keys)


def test_a_campaigns_scan_keeps_harmonics_that_lie_closer_than_its_bins():
    time, values = trapezoids(4e5, 20, 1e-9)
    signal = Response((Axis("time", "s", time),), values)
    kept = Scanner(Receiver(band=(150e3, 108e6))).scan(signal)
    orders = np.arange(240, 270)
    nearest = np.abs(kept.frequency - 4e5 * orders[:, None]).argmin(axis=1)
    right = trapezoid_harmonics(4e5, orders, 1e-9)
    assert kept.peak[nearest] == pytest.approx(right, rel=0.02)
