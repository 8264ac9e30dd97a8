import tomllib
from pathlib import Path

import numpy as np
import pytest

from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import nominal_point
from tailwave.errors import InputError
from tailwave.solvers.openems.signals import Signal
from tailwave.solvers.registry import build

pytestmark = pytest.mark.needs("openEMS", "openems")

EXAMPLES = Path(__file__).parents[2] / "examples"
LINE = (EXAMPLES / "openems/line.xml").read_text()
INPUTS = {"width": (5, 7), "height": 3, "permittivity": 4.3}
KEYS = {"kind": "openems", "frequency": ["100 MHz", 1e9], "retries": 0}


def test_hertzian_dipole(solve):
    """The cavity without its box is a current of 1 A, 10 mm long."""
    campaign = tomllib.loads((EXAMPLES / "cavity/campaign.toml").read_text())
    script = (EXAMPLES / "cavity/cavity.py").read_text().replace('add("Metal"', '("Metal"')
    inputs = campaign["inputs"] | {"cell": 8}
    outputs = solve(campaign["solver"], inputs, {"cavity.py": script}).outputs
    assert outputs["far_field"] == pytest.approx(4e-7 * np.pi * 500e6 * 0.01 / (2 * 3), rel=0.03)
    assert outputs["directivity"] == pytest.approx(10 * np.log10(1.5), abs=0.2)


def test_cavity_is_smooth_until_the_holes_merge():
    campaign = load_campaign(EXAMPLES / "cavity/campaign.toml")
    point = {**nominal_point(campaign), "cell": 8, "hole2_dy": 36}
    outcomes = build(campaign).solve([point | {"hole1_y": y} for y in (46.11, 46.01, 45.99)])
    assert [outcome.suspect for outcome in outcomes] == [()] * 3
    wider, narrow, merged = (outcome.outputs["far_field"] for outcome in outcomes)
    assert 0 < abs(narrow / wider - 1) < 0.01
    assert merged > 1.4 * narrow


def test_cavity_is_stable_where_its_edges_come_closest():
    campaign = load_campaign(EXAMPLES / "cavity/campaign.toml")
    edges = {"hole1_x": 11, "hole1_dx": 33, "hole2_x": 18, "hole2_dx": 27, "hole1_y": 45.1}
    (outcome,) = build(campaign).solve([{**nominal_point(campaign), **edges, "box_z": 45}])
    assert (outcome.error, outcome.suspect) == (None, ())


def test_ports_of_a_line(solve):
    outcome = solve({**KEYS, "model": "line.xml"}, INPUTS, {"line.xml": LINE})
    s11, s21, Z = (outcome.outputs[name].values for name in ("s11", "s21", "impedance"))
    assert Z[0].real == pytest.approx(50, abs=3)
    assert abs(s11) ** 2 + abs(s21) ** 2 == pytest.approx([1, 1], abs=0.04)
    assert np.angle(s21[0]) < 0
    assert (outcome.suspect, outcome.units["port_ut_2"]) == ((), "V")


def test_script_that_solves_in_the_temporary_folder(solve):
    script = f"""import os, pathlib, subprocess, tempfile
place = pathlib.Path(tempfile.gettempdir(), "Tutorial")
place.mkdir()
(place / "m.xml").write_text('''{LINE}''')
subprocess.run(["openEMS", "m.xml", "--numThreads=1"], cwd=place)
"""
    outcome = solve({**KEYS, "script": "run.py"}, INPUTS, {"run.py": script})
    assert outcome.outputs["impedance"].values[0].real == pytest.approx(50, abs=3)


def test_sheet_that_misses_its_mesh_line_is_suspect(solve):
    missed = LINE.replace("0,{{ height / 2 }},{{ height }}", "0,{{ height / 2 }},3.000001")
    outcome = solve({**KEYS, "model": "line.xml"}, INPUTS, {"line.xml": missed})
    assert any("Unused primitive" in reason and "strip" in reason for reason in outcome.suspect)


@pytest.mark.parametrize(("rate", "grows"), [(-3, False), (0, False), (3, True)])
def test_growing_field(rate, grows):
    t = np.linspace(0, 1, 500)
    assert Signal(t, (np.exp(rate * t) * np.sin(200 * t))[:, None], "V").grows == grows


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"model": "line.xml", "per": "port_it1"}, "Did you mean 'port_it_1'"),
        ({"model": "line.xml", "far_field": 3}, "dumps named nf2ff"),
        ({"script": "idle.py"}, "wrote 0 openEMS models"),
    ],
)
def test_failure_is_explained(solve, keys, reason):
    files = {"line.xml": LINE.replace("2500", "100"), "idle.py": "open('inputs.json')"}
    assert reason in solve(KEYS | keys, INPUTS, files).error


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either model"),
        ({"model": "line.xml"}, "not valid XML"),
        ({"model": "line.xml", "frequency": "3 mm"}, "different things"),
        ({"script": "line.xml", "interpreter": "no-octave"}, "'no-octave' was not found"),
    ],
)
def test_mistake_is_named(make, keys, message):
    with pytest.raises(InputError, match=message):
        make(KEYS | keys, INPUTS, {"line.xml": LINE[:-20]})
