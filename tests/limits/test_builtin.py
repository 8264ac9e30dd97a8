"""The built-in lines, against levels typed from the standards' public tables."""

from types import SimpleNamespace

import numpy as np
import pytest

from tailwave.campaign.limits.builtin import built_ins
from tailwave.campaign.limits.section import Limit, lines_of, read_tables
from tailwave.errors import InputError
from tailwave.report.page.headline import _line_named

_ = np.nan


def lines(name, **keys):
    return lines_of(Limit(upper=name, **keys), {}, None)


def levels(name, megahertz):
    """Peak, quasi-peak and average."""
    found = [(x.detector, x.at([megahertz * 1e6])[0]) for x in lines(name)]
    return [
        np.fmin.reduce([level for own, level in found if own == detector], initial=np.nan)
        for detector in ("peak", "quasi-peak", "average")
    ]


@pytest.mark.parametrize(
    ("name", "megahertz", "expected"),
    [
        ("cispr32-b-mains", 0.3, [_, 60.24, 50.24]),
        ("cispr32-b-mains-qp", 0.3, [_, 60.24, _]),
        ("cispr32-a-mains-av", 0.5, [_, _, 60]),
        ("cispr32-b-radiated-10m-qp", 230, [_, 30, _]),
        ("cispr32-b-radiated-3m", 2000, [70, _, 50]),
        ("cispr32-a-radiated-3m", 5000, [80, _, 60]),
        ("fcc15-b-mains", 10, [_, 60, 50]),
        ("fcc15-b-radiated-3m", 100, [_, 43.52, _]),
        ("fcc15-b-radiated-3m", 980, [_, 53.98, _]),
        ("fcc15-b-radiated-3m", 1001, [73.98, _, 53.98]),
        ("fcc15-a-radiated-10m", 960, [_, 46.44, _]),
        ("mil461-ce102-115v", 0.1, [79.99, _, _]),
        ("mil461-re102-ground-army", 1000, [43.95, _, _]),
        ("cispr25-5-voltage", 0.2, [70, 57, 50]),
        ("cispr25-5-voltage", 0.4, [_, _, _]),
        ("cispr25-5-voltage", 45, [34, 31, 24]),
        ("cispr25-5-voltage", 60, [34, _, 24]),
        ("cispr25-5-voltage", 70, [34, 25, 18]),
        ("cispr25-3-voltage", 1, [70, 57, 50]),
        ("cispr25-2-voltage-av", 27, [_, _, 42]),
        ("cispr25-5-chamber", 0.2, [46, 33, 26]),
        ("cispr25-5-chamber", 80, [28, 22, 15]),
        ("cispr25-5-chamber", 120, [_, _, _]),
        ("cispr25-5-chamber", 200, [26, _, 16]),
        ("cispr25-5-chamber", 433, [32, 25, 18]),
        ("cispr25-5-chamber", 900, [41, 31, 24]),
        ("cispr25-5-chamber", 1575, [_, _, 10]),
        ("cispr25-4-chamber", 1575, [_, _, _]),
        ("cispr25-3-chamber", 1, [56, 43, 36]),
        ("cispr25-1-chamber", 2450, [68, _, 48]),
        ("cispr11-b-mains", 1, [_, 56, 46]),
        ("cispr11-a-mains", 0.2, [_, 79, 66]),
        ("cispr11-a-mains-above-20kva", 150**0.5, [_, 81.5, 70]),
        ("cispr11-a-mains-above-75kva", 1, [_, 125, 115]),
        ("cispr11-a-radiated-3m", 500, [_, 57, _]),
        ("cispr11-a-radiated-10m-above-20kva", 100, [_, 50, _]),
        ("cispr14-1-mains", 0.15, [_, 66, 59]),
        ("cispr14-1-load", 1, [_, 74, 64]),
        ("cispr15-mains", 0.02, [_, 110, _]),
        ("cispr15-mains", 0.0075**0.5, [_, 85, _]),
        ("cispr15-mains", 0.15, [_, 66, 56]),
        ("cispr15-load", 0.2, [_, 80, 70]),
        ("iec61000-6-3-mains", 10, [_, 60, 50]),
        ("iec61000-6-3-radiated-10m", 500, [_, 37, _]),
        ("iec61000-6-4-mains", 10, [_, 73, 60]),
        ("iec61000-6-4-radiated-3m", 2000, [76, _, 56]),
    ],
)
def test_levels(name, megahertz, expected):
    assert levels(name, megahertz) == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_the_classes_of_cispr_25_step_by_band():
    peaks = [levels("cispr25-1-voltage", at)[0] for at in (0.2, 1, 6, 27, 35, 60, 100)]
    assert peaks == [110, 86, 77, 68, 68, 58, 62]


def test_a_field_has_the_distance_of_its_name_and_nothing_else_has_one():
    distances = {"-10m": 10, "-3m": 3, "-chamber": 1, "-re102": 1}
    for name, each in built_ins().items():
        metres = next((m for word, m in distances.items() if word in name), None)
        found = {(line.distance, line.unit == "dBuV/m") for line in each.lines}
        assert found == {(metres, bool(metres))}, name


def test_a_detector_picks_its_line_and_may_not_contradict_one():
    assert [x.detector for x in lines("CISPR32-B-mains", detector="average")] == ["average"]
    for name in ("cispr32-b-mains", "cispr32-b-mains-qp"):
        with pytest.raises(InputError, match="no line for the peak, only for the quasi-peak"):
            lines(name, detector="peak")


@pytest.mark.parametrize(
    ("name", "cure"),
    [
        ("cispr25-class5-voltage", "mean 'cispr25-5-voltage'?"),
        ("CISPR 25 class 3", "mean 'cispr25-3-voltage' or 'cispr25-3-chamber'?"),
        ("en55032-b-mains-av", "mean 'cispr32-b-mains-av'?"),
        ("en61000-6-4-mains", "mean 'iec61000-6-4-mains'?"),
        ("cispr12-b-mains", "`tailwave limits` lists"),
    ],
)
def test_an_unknown_name_leads_to_those_of_its_standard(tmp_path, name, cure):
    with pytest.raises(InputError) as refusal:
        read_tables([Limit(upper=name)], tmp_path)
    assert cure in str(refusal.value)


def test_the_verdict_names_a_family_once_and_its_guard_band():
    def named(*limits):
        return _line_named(SimpleNamespace(campaign=SimpleNamespace(limit=limits)))

    both = "CISPR 32 class B, AC mains port (quasi-peak and average)"
    assert named(Limit(upper="cispr32-b-mains-qp"), Limit(upper="cispr32-b-mains-av")) == both
    assert named(Limit(upper="cispr32-b-mains", margin=6)) == f"{both} with a guard band of 6 dB"


def test_the_command_lists_each_family_and_prints_its_lines_and_sources(cli):
    listed = [row.split()[0] for row in cli("limits").out.split("\n\n")[0].splitlines()]
    assert set(listed) == {each.family for each in built_ins().values()}
    printed = " ".join(cli("limits", "cispr25-4-chamber").out.split())
    for text in ("at 1 m", "chamber-qp: quasi-peak 150 kHz to 300 kHz 43.0", "Not built in: GPS"):
        assert text in printed
    assert "(500 uV/m)" in cli("limits", "fcc15-b-radiated-3m-av").out
    assert cli("limits", "cispr").status == 2
