"""examples/converter in ngspice: its networks, and what the receiver reads of it."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import nominal_point
from tailwave.readers.formats import read_sheet
from tailwave.solvers.registry import build
from tests.receiver.signals import db

EXAMPLE = Path(__file__).parents[2] / "examples/converter"
pytestmark = pytest.mark.needs("ngspice")


@pytest.mark.parametrize(
    ("name", "henries", "ohms", "band", "supply"),
    [
        ("lisn5u", 5e-6, 0, "150k 108meg", "1m"),
        ("lisn50u", 50e-6, 5, "20k 30meg", "1m"),
        ("lisn50u", 50e-6, 5, "9k 30meg", "1meg"),
    ],
)
def test_a_network_has_the_impedance_of_its_standard(tmp_path, name, henries, ohms, band, supply):
    """The standards allow 20%. CISPR 25 shorts the supply for that; the mains may be anything."""
    (tmp_path / "z.cir").write_text(
        f'z\n.include "{EXAMPLE / "lisn.lib"}"\nX1 supply unit port 0 {name}\nR1 supply 0 '
        f"{supply}\nI1 0 unit AC 1\n.save v(unit)\n.ac dec 20 {band}\n.end\n"
    )
    command = ["ngspice", "-b", "-r", "z.raw", "z.cir"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    frequency, impedance = (c.values for c in read_sheet(tmp_path / "z.raw").blocks[0].columns)
    right = 1 / (1 / 50 + 1 / (2j * np.pi * frequency * henries + ohms))
    assert np.abs(impedance) == pytest.approx(np.abs(right), rel=0.1)


def test_the_receiver_reads_the_harmonics_of_whole_periods():
    campaign = load_campaign(EXAMPLE / "campaign.toml")
    (outcome,) = build(campaign).solve([nominal_point(campaign)])
    port, periods, size = outcome.response("v(port)"), 8, 2**18
    time = port.axes[0].at
    even = np.interp(time[-1] - periods / 4e5 * np.arange(size) / size, time, port.values)
    lines = np.abs(np.fft.rfft(even * np.hanning(size)))[::periods] * 8**0.5 / size
    # Those near a line. The solver's own error moves the weakest from one period to the next.
    orders = np.array([1, 2, 250, 260, 270])
    reading = tailwave.receive(time, port.values, frequencies=orders * 4e5)
    assert reading.provisos == ()
    for levels in (reading.peak, reading.quasi_peak, reading.average):
        assert db(levels) == pytest.approx(db(lines[orders]), abs=0.1)
