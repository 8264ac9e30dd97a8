import math

import numpy as np
import pytest

from tailwave.core.units import convert, quantity, solver_unit, spell_unit, split_header
from tailwave.core.units.grammar import prefix_factor
from tailwave.errors import InputError


@pytest.mark.parametrize(
    ("value", "source", "target", "expected"),
    [
        (1, "mil", "um", 25.4),
        (1000, "mils", "inch", 1),
        (1.5, "pF", "F", 1.5e-12),
        (900, "MHz", "GHz", 0.9),
        (1, "kOhm", "Ω", 1000),
        (1, "\u2126", "ohms", 1),
        (1, "μV", "µV", 1),
        (180, "deg", "rad", math.pi),
        (20, "degC", "K", 293.15),
        (5, "%", "", 0.05),
        (120, "dBuV", "V", 1),
        (40, "dBµV/m", "uV/m", 100),
        (60, "dB(µA)", "mA", 1),
        (1, "mA/m", "dBuA/m", 60),
        (30, "dBm", "W", 1),
        (0, "dBW", "dBm", 30),
        (0, "dBV", "dBuV", 120),
        (-20, "dB", "", 0.1),
        (10, "dBi", "", 10),
        (20, "dBohm", "ohm", 10),
        (1, "megV", "kV", 1000),
        (1, "kV_per_meter", "V/m", 1000),
        (40, "dBuV_m", "uV/m", 100),
    ],
)
def test_conversions_both_ways(value, source, target, expected):
    assert convert(value, source, target) == pytest.approx(expected, rel=1e-12)
    assert convert(np.array([expected]), target, source) == pytest.approx([value], rel=1e-12)


@pytest.mark.parametrize(
    ("source", "target"),
    [("mm", "MHz"), ("mil", "deg"), ("dBm", "V"), ("dBuV", "V/m"), ("deg", "")],
)
def test_another_dimension_is_refused(source, target):
    with pytest.raises(InputError, match="different things"):
        convert(1.0, source, target)


@pytest.mark.parametrize("unit", ["furlongz", "9**9**9", "m^", "2 m", "dBfoo", "V//m"])
def test_what_is_no_unit_is_refused(unit):
    with pytest.raises(InputError, match="is not a unit"):
        convert(1.0, unit, "m")


def test_a_quantity_is_a_number_or_a_text_with_a_unit():
    assert [quantity(given, "Hz") for given in (5e6, "5e6", "5 MHz", "+.005GHz")] == [5e6] * 4
    with pytest.raises(InputError, match="Declare that unit"):
        quantity("5 MHz", None)


@pytest.mark.parametrize("base", ["V", "A", "W", "Hz", "ohm", "Ohm", "Sie", "V_per_meter"])
@pytest.mark.parametrize(("prefix", "factor"), [("u", 1e-6), ("m", 1e-3), ("meg", 1e6), ("g", 1e9)])
def test_each_prefix_of_a_solver_goes_with_each_unit(prefix, factor, base):
    assert convert(1.0, solver_unit(prefix + base), solver_unit(base)) == factor


def test_a_capital_m_depends_on_who_wrote_it():
    assert solver_unit("MV") == spell_unit("megV") == "MV"
    with pytest.raises(InputError, match="milli or mega"):
        spell_unit("MV")
    assert prefix_factor("M") == prefix_factor("MEG", spice=True) == 1e6
    assert prefix_factor("M", spice=True) == 1e-3


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("length (mm)", "length", "mm"),
        ("Frequency in mhz", "Frequency", "MHz"),
        ("Level dB(µV)", "Level", "dB(µV)"),
        ("Level [dB(µV)]", "Level", "dB(µV)"),
        ("E [kV_per_meter]", "E", "kV/m"),
        ("level (mV) rms", "level", "mV rms"),
        ("Antenna Factor", "Antenna Factor", None),
        ("rise_ns", "rise_ns", None),
    ],
)
def test_a_header_is_a_name_and_a_unit(text, name, unit):
    header = split_header(text)
    assert (header.name, header.unit) == (name, unit)
