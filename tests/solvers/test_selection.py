import numpy as np
import pytest

from tailwave.campaign.output import Output
from tailwave.core.outcome import Outcome, samples, sweep
from tailwave.core.response import Axis
from tailwave.errors import InputError
from tailwave.measurement.channel import Channel
from tailwave.measurement.selection import scale
from tests.levels import select, unit_of

UNITS = {"i": "A", "gain": "dBi"}
SOLVED = Outcome(
    {"i": sweep([3e6, 1e6, 2e6], [0.01, 1j, -0.1]), "gain": -3.0, "plain": -100.0}, UNITS
)


@pytest.mark.parametrize(
    ("keys", "expected", "unit"),
    [
        ({"name": "i"}, 1, "A"),
        ({"name": "i", "reduce": "min", "unit": "mA"}, 10, "mA"),
        ({"name": "i", "band": ("2 MHz", 3e6), "db": True}, -20, "dBA"),
        ({"name": "i", "band": ("2 MHz", "2 MHz"), "unit": "dBuA"}, 100, "dBuA"),
        ({"name": "i", "unit": "mA", "db": True}, 60, "dBmA"),
        ({"name": "i", "part": "real", "reduce": "min"}, -0.1, "A"),
        ({"name": "i", "part": "phase", "band": (0, 1e6)}, 90, "deg"),
        ({"name": "gain", "db": True}, -3, "dBi"),
        ({"name": "plain"}, -100, None),
        ({"name": "plain", "db": True, "unit": "V"}, 40, "dBV"),
        ({"name": "plain", "unit": "dBuV"}, -100, "dBuV"),
    ],
)
def test_selection(keys, expected, unit):
    assert select([SOLVED], Output(**keys)) == pytest.approx([expected])
    assert unit_of(Output(**keys), UNITS) == unit


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "several outputs. Choose from: i, gain, plain"),
        ({"name": "gian"}, "Did you mean 'gain'"),
        ({"name": "i", "band": (5, 6)}, "no frequency from 5 to 6 Hz"),
        ({"name": "gain", "band": (5, 6)}, "no sweep"),
        ({"name": "i", "unit": "V"}, "output.unit"),
    ],
)
def test_output_that_fits_nothing(keys, message):
    with pytest.raises(InputError, match=message):
        select([SOLVED], Output(**keys))


def test_only_the_solves_without_the_output_are_missing():
    outcomes = [Outcome(error="crash"), SOLVED, Outcome({"a": 1.0, "b": 2.0})]
    np.testing.assert_equal(select(outcomes, Output(name="gain")), [np.nan, -3, np.nan])


def test_a_lone_output_takes_any_label():
    assert select([Outcome({"output": 2.0})], Output(name="my current")) == [2]


def test_sweeps_keep_their_rows():
    channel = Channel(Output(name="i", band=(2e6, 9e6)), UNITS)
    ((row, found),) = channel.read([Outcome(error="crash"), SOLVED]).spectra(True).items()
    np.testing.assert_equal([row, found.frequency, found.values], [1, [2e6, 3e6], [0.1, 0.01]])
    assert not Channel(Output(name="gain"), UNITS).read([SOLVED]).spectra(True)


@pytest.mark.parametrize("keys", [{"band": (2, 1)}, {"band": ("1 mm", 2)}])
def test_bad_band(keys):
    with pytest.raises(ValueError, match=r"backwards|different things"):
        Output(**keys)


PATTERN = samples(
    [Axis("frequency", "GHz", [2, 2, 1, 1]), Axis("Theta", "rad", [0, np.pi / 2] * 2)],
    [3j, 4, 2, -1j],
)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 4),
        ({"reduce": "min"}, 1),
        ({"at": {"theta": 0}}, 3),
        ({"at": {"Theta": (45, "100 deg")}, "band": (0, "1 GHz")}, 1),
    ],
)
def test_every_axis_is_reduced(keys, expected):
    assert select([Outcome({"e": PATTERN})], Output(**keys)) == [expected]


def test_a_spectrum_reduces_the_other_axes_and_has_one_unit():
    outcomes = [Outcome({"e": PATTERN}, {"e": "mV"}), Outcome(error="crash"), Outcome({"e": 1.0})]
    output, units = Output(db=True), {"e": "V"}
    (found,) = Channel(output, units).read(outcomes).spectra(True).values()
    np.testing.assert_equal(found.frequency, [1e9, 2e9])
    np.testing.assert_allclose(found.phasors, [2e-3, 4e-3])
    np.testing.assert_allclose(found.values, 20 * np.log10([2e-3, 4e-3]))
    np.testing.assert_allclose(scale(output, units)(found.phasors), found.values)


def test_solves_in_different_units_share_one():
    outcomes = [Outcome({"v": 900.0}, {"v": "mV"}), Outcome({"v": 1.2}, {"v": "V"})]
    assert select(outcomes, Output()) == pytest.approx([900, 1200])
    assert select(outcomes, Output(), {"v": "V"}) == pytest.approx([0.9, 1.2])


@pytest.mark.parametrize(
    ("name", "value", "stated", "keys", "expected", "unit"),
    [
        ("dB(S(2,1))", -10, None, {"db": True}, -10, "dB"),
        ("vdb(out)", -10, None, {"db": True, "unit": "V"}, -10, "dBV"),
        ("level_dBuV", 60, None, {"db": True}, 60, "dBuV"),
        ("feedback", 100, None, {"db": True}, 40, "dB"),
        ("s", -10, "dB", {"part": "magnitude"}, -10, "dB"),
        ("p", 100, None, {"db": True, "unit": "W"}, 20, "dBW"),
        ("p", 100, None, {"db": True, "unit": "dBm"}, 20, "dBm"),
        ("p", 100, "mW/cm^2", {"db": True}, 20, "dBmW/cm^2"),
        ("p", 100, "V^2/Hz", {"db": True}, 20, "dBV^2/Hz"),
        ("p", -30, "dBm/MHz", {"unit": "dBm/Hz"}, -90, "dBm/Hz"),
        ("p", -30, "dBm/MHz", {"unit": "W/Hz"}, 1e-12, "W/Hz"),
        ("p", 0, "dBm/cm^2", {"unit": "W/m^2"}, 10, "W/m^2"),
        ("v", 60, "dBuV/MHz", {"unit": "dBuV/kHz"}, 0, "dBuV/kHz"),
        ("v", 1000, "nV/sqrt(Hz)", {"unit": "dBuV/√Hz"}, 0, "dBuV/√Hz"),
        ("gain", 2.15, "dBi", {"unit": "dB"}, 2.15, "dB"),
        ("GainTotal", 100, None, {"db": True}, 20, "dB"),
        ("RealizedGainTotal", 100, "", {"unit": "dB"}, 20, "dB"),
        ("x", 10, "m", {"db": True}, 20, "dB(m)"),
    ],
)
def test_decibels(name, value, stated, keys, expected, unit):
    outcome = Outcome({name: float(value)}, {} if stated is None else {name: stated})
    assert select([outcome], Output(**keys)) == pytest.approx([expected], rel=1e-9, abs=1e-14)
    assert unit_of(Output(**keys), {name: stated or ""}) == unit
