"""The receiver: its pulse table, its errors, and its speed beside PyPI's emi-receiver.

    python -m benchmarks.receiver [pulses] [errors] [speed]

`speed` needs benchmarks/requirements.txt.
"""

import contextlib
import io
import sys
import time
import tracemalloc

import numpy as np

from tailwave import receive
from tests.receiver.signals import bursts, db, spread, step_by_step, trapezoid_harmonics, trapezoids
from tests.receiver.test_readings import PULSES, levels, pulses

RATE, SIGNALS = 60e6, 30


def pulse_table():
    print("| Band | Absolute, dBuV | Cells inside | Least room, dB |\n|---|---|---|---|")
    for band, (frequency, area, reference, table) in PULSES.items():
        usual = pulses(frequency, area, reference).quasi_peak[0]
        room = [
            tolerance - abs(db(usual / pulses(frequency, area, rate).quasi_peak[0]) - growth)
            for rate, (growth, tolerance) in table.items()
        ]
        inside = f"{sum(each > 0 for each in room)} of {len(room)}"
        print(f"| {band} | {db(usual * 1e6):.1f} | {inside} | {min(room):.2f} |")


def _sine(rng):
    frequency, t = 10 ** rng.uniform(5.3, 7.4), np.arange(0, 10 ** rng.uniform(-4.3, -2.3), 1e-8)
    return db(levels(receive(t, np.sin(2 * np.pi * frequency * t))).max(axis=1) * 2**0.5)


def _trapezoid(rng):
    clock, shape = (
        10 ** rng.uniform(4.7, 6.3),
        (10 ** rng.uniform(-8.7, -7.5), rng.uniform(0.1, 0.8)),
    )
    t, v = trapezoids(clock, int(10 ** rng.uniform(0.7, 3.3)), *shape)
    found = receive(t[:-2], v[:-2])
    orders = np.arange(np.ceil(1.6e5 / clock), 2.99e7 // clock)
    right = trapezoid_harmonics(clock, orders, *shape)
    read = [levels(found)[:, np.abs(found.frequency - k * clock) < 9e3].max(axis=1) for k in orders]
    return db(read / right[:, None])[right > 1e-5]


def _stepped(signal, period, rng, tuned):
    t = np.arange(0, max(period * rng.uniform(2.3, 4), 2e-3), 2e-7)
    found = receive(t, values := signal(t), frequencies=tuned)
    return db(levels(found) / np.transpose([step_by_step(t, values, f, period) for f in tuned]))


def _spread(rng):
    depth, period = rng.uniform(0.005, 0.1), 1e-5 * round(10 ** rng.uniform(1, 3))
    tuned = 4.1237e5 * np.array([1, 3, 5]) * (1 + depth * rng.uniform(-1, 1, 3))
    return _stepped(lambda t: spread(t, depth=depth, rate=1 / period), period, rng, tuned)


def _bursts(rng):
    period = 1e-5 * round(10 ** rng.uniform(2, 4))
    on = period * rng.uniform(0.02, 0.8)
    return _stepped(lambda t: bursts(t, every=period, on=on), period, rng, [4.1237e5, 4.16e5])


def errors():
    print(f"| {SIGNALS} random signals | Largest error, dB |\n|---|---|")
    for name, error in {
        "sines": _sine,
        "trapezoids": _trapezoid,
        "spread spectrum": _spread,
        "bursts": _bursts,
    }.items():
        found = [np.abs(error(np.random.default_rng(seed))).max() for seed in range(SIGNALS)]
        print(f"| {name} | {max(found):.3f} (seed {np.argmax(found)}) |")


def _cost(call):
    """The least CPU and wall seconds of several calls, and the memory of one, in MB."""
    times = []
    for _ in range(3):
        before = time.process_time(), time.perf_counter()
        call()
        times.append((time.process_time() - before[0], time.perf_counter() - before[1]))
    tracemalloc.start()
    call()
    memory = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return "{:.3f}, {:.3f} s, {:.0f} MB".format(*np.min(times, axis=0), memory)


def speed():
    from emi_receiver import receiver

    def peer(values):
        with contextlib.redirect_stdout(io.StringIO()):
            receiver(values, RATE)

    print("| Record at 60 MS/s | tailwave: CPU, wall, memory | emi-receiver |\n|---|---|---|")
    for length in (0.01, 0.05, 0.2):
        t = np.arange(round(length * RATE)) / RATE
        noise = 1e-3 * np.random.default_rng(0).standard_normal(len(t))
        for name, v in {"spread spectrum": spread(t) + noise, "noise": noise}.items():
            ours = _cost(lambda t=t, v=v: receive(t, v))
            # Tracing the peer's memory takes minutes, so it reads one record.
            theirs = _cost(lambda v=v: peer(v)) if (length, name[0]) == (0.01, "s") else ""
            print(f"| {length * 1e3:g} ms of {name} | {ours} | {theirs} |")


if __name__ == "__main__":
    parts = {"pulses": pulse_table, "errors": errors, "speed": speed}
    for name in sys.argv[1:] or parts:
        parts[name]()
