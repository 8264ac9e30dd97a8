import numpy as np
import pytest

from tailwave.campaign.output import Output
from tailwave.errors import InputError
from tailwave.solvers.outcome import Outcome, sweep
from tailwave.solvers.selection import select, sweeps, unit_of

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
    frequency, table = sweeps([Outcome(error="crash"), SOLVED], Output(name="i", band=(2e6, 9e6)))
    np.testing.assert_equal(frequency, [2e6, 3e6])
    np.testing.assert_equal(table, [[np.nan, np.nan], [0.1, 0.01]])
    assert sweeps([SOLVED], Output(name="gain")) is None


@pytest.mark.parametrize("keys", [{"band": (2, 1)}, {"band": ("1 mm", 2)}])
def test_bad_band(keys):
    with pytest.raises(ValueError, match=r"backwards|different things"):
        Output(**keys)
