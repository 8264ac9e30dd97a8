"""Each format through the `command` solver."""

import pytest

from tests.formats.samples import SAMPLES, cst
from tests.levels import select, unit_of


@pytest.mark.parametrize("sample", SAMPLES)
def test_level_and_unit(solved, sample):
    *given, level, unit = SAMPLES[sample]
    outcome, output = solved(*given)
    assert outcome.error is None
    assert select([outcome], output) == pytest.approx([level])
    assert unit_of(output, {name: outcome.units.get(name, "") for name in outcome.outputs}) == unit


@pytest.mark.parametrize(
    ("header", "unit", "level"),
    [
        ('"Freq [MHz]","mag(V(gap)) [megV]"', "V", 2e6),
        ('"Freq [MHz]","AcceptedPower [megW]"', "kW", 2e3),
        ('"Freq [MHz]","Mag_E [megV_per_meter]"', "V/m", 2e6),
        ("Freq [MHz],mag(I(gap)) [megA]", "A", 2e6),
        ("Freq [MHz],Level dB(µV)", "dBV", -118),
    ],
)
def test_a_prefix_in_a_header_is_converted(solved, header, unit, level):
    outcome, output = solved("r.csv", f"{header}\n100,1\n200,2\n", {}, {"unit": unit})
    assert select([outcome], output) == pytest.approx([level])


@pytest.mark.parametrize(
    ("content", "read", "reason"),
    [
        (SAMPLES["feko far"][1], {"column": "Directivity"}, "Did you mean 'Directivity(Total)'"),
        (SAMPLES["wrdata without names"][1], {"column": "v(out)"}, "set wr_vecnames"),
        (SAMPLES["wrdata of one vector"][1], {"column": "vm(out)"}, "set wr_vecnames"),
        (SAMPLES["ltspice transient"][1], {"frequency": "frequency"}, "no column 'frequency'"),
        (cst(*((f"x={x}", ["Time / s", "v"], [[0, x]]) for x in (1, 3))), {}, "none for 2"),
        ("% Model: a\n% Version: COMSOL 6\n% Grid\n1 2\n% Data\n1 2\n", {}, "as Spreadsheet"),
    ],
    ids=lambda given: given if isinstance(given, str) and len(given) < 40 else "",
)
def test_a_file_that_does_not_fit_is_named(solved, content, read, reason):
    assert reason in solved("r.txt", content, read)[0].error
