import math

import pytest

from tailwave.core.units import convert, scale_of

LEVELS = ("dBV", "dBA", "dBV/m", "dBm")


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Ceiling µV/m", "uV/m"),
        ("spec_dbuv_m", "dBuV/m"),
        ("spec_mV_per_m", "mV/m"),
        ("dB(µA) AV", "dBuA"),
        ("Limit dB µV", "dBuV"),
        ("Limit (dB(µV)/m)", "dBuV/m"),
        ("Limit (dB re 1 µV/m)", "dBuV/m"),
        ("Limit (dBuV/m @ 3m)", "dBuV/m"),
        ("Limit mV/m (10 m)", "mV/m"),
        ("Limit, microvolts per metre", "uV/m"),
        ("limitDbuv", "dBuV"),
        ("LimitmV", "mV"),
        ("limitUv", "uV"),
        ("limit_dBuVpm", "dBuV/m"),
        ("LimitDbuvPerM", "dBuV/m"),
        ("Limit dBÂµV", "dBuV"),
        ("ImA", "mA"),
        ("Limit ㏈㎶", "dBuV"),
        ("V_LN (dBuV)", "dBuV"),
        ("Class A MW (dBuV)", "dBuV"),
        ("E/V/m", "V/m"),
        ("Limit (x1e-3 V/m)", "mV/m"),
        ("Limit ×10⁻⁶ V", "uV"),
        ("Limit (V) x1000", "kV"),
    ],
)
def test_a_unit_is_read_wherever_it_stands(header, unit):
    scale = scale_of(header, LEVELS)
    assert convert(scale.factor, scale.unit, unit) == pytest.approx(1)
    assert not scale.unread


@pytest.mark.parametrize(
    "header", ["Class A", "QP/AV 3/10 m", "x10", "Limit 10-30 MHz", "V max", "peakV", "rel_error"]
)
def test_other_words_do_not_bear_on_the_scale(header):
    scale = scale_of(header, LEVELS)
    assert (scale.unit, scale.factor, scale.unread) == (None, 1, ())


@pytest.mark.parametrize(
    "header",
    [
        "Limit dBuVm",
        "Limit mV uV",
        "Limit (dBuV) +6 dB",
        "Limit milli",
        "U x10 probe (V)",
        "limit_Vpm",
        "E_rel",
        "ln(E)",
    ],
)
def test_what_may_bear_on_the_scale_stays_unread(header):
    assert scale_of(header, LEVELS).unread


def test_a_factor_after_the_name_may_also_be_a_divisor():
    assert math.isnan(scale_of("E x1000 (V/m)", LEVELS).factor)
