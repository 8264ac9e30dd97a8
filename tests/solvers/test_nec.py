from pathlib import Path

import numpy as np
import pytest

from tailwave.core.response import Response
from tailwave.errors import InputError

pytestmark = pytest.mark.needs("nec2c")

WIRE = "GW 1 21 0 0 {{ -L/2 }} 0 0 {{ L/2 }} 0.001\nGE 0\n"
SOURCE = "EX 0 1 11 0 1 0\nFR 0 1 0 0 500 0\n"
DIPOLE = f"CM a dipole\nCE\n{WIRE}{SOURCE}RP 0 1 1 1000 90 0 0 0\nEN\n"
FOUR_NEC = """CM it's {{ no field }}
CE
SY l = 1, half=L / 2\t'the length
SY r=1mm
SY f=1000*sin(30)
GW\t1\t2*10+1\t0\t0\t-half\t0\t0\t(l - half)\tr\t'the wire
GE\t0
GN\t-1
EX\t0\t1\t11\t0\t1\t0
FR\t0\t0\t0\t0\tf\t0
"""
COLUMNS = "GW  1   21       0.0       0.0-{{ L/2:.4f }}  0.0  0.0 {{ L/2 }} 1.0D-3\nGE\n" + SOURCE
Z = 87.3 + 49.2j


@pytest.fixture
def nec(solve):
    def nec(deck, inputs=None, output=None, **keys):
        solver = {"kind": "nec", "deck": "deck.nec", "retries": 0, **keys}
        inputs = inputs or {"L": (0.2898, 0.3098, "m")}
        return solve(solver, inputs, {"deck.nec": deck}, output or {"name": "max_current"})

    return nec


def test_half_wave_dipole(nec):
    outcome = nec(DIPOLE, segments=[[1, 11], [0, 1], [1, 21]], reference=75)
    found, reflection = outcome.outputs, (Z - 75) / (Z + 75)
    assert found["impedance"] == pytest.approx(Z, abs=0.1)
    assert found["reflection"] == pytest.approx(reflection, abs=1e-3)
    assert found["vswr"] == pytest.approx((1 + abs(reflection)) / (1 - abs(reflection)), 1e-3)
    assert found["gain"] == pytest.approx(2.18, abs=0.006)
    assert found["current_1_11"] == found["source_current"] == pytest.approx(1 / Z, 1e-3)
    assert found["current_0_1"] == pytest.approx(found["current_1_21"])
    assert outcome.suspect == ()


@pytest.mark.parametrize(
    "deck",
    [
        DIPOLE.replace("\n", "\n  "),
        DIPOLE.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        DIPOLE.encode("utf-16"),
        DIPOLE.replace("a dipole", "dipôle " * 40).encode("cp1252"),
        DIPOLE.lower().replace("l/", "L/"),
        WIRE + SOURCE.replace(" ", ",").replace("X,", "X"),
        WIRE + SOURCE + "PT -1\nXQ\nEN\nnotes after the end",
        WIRE.replace(" 0 0 ", " 1.2345678901234567e-17 -1.2345678901234567e-17 ") + SOURCE,
        COLUMNS,
        FOUR_NEC,
        FOUR_NEC.replace("\t11\t", "\t50%\t"),
    ],
    ids=range(11),
)
def test_decks_as_people_write_them(nec, deck):
    assert nec(deck).outputs["impedance"] == pytest.approx(Z, abs=0.1)


def test_symbol_with_a_unit_converts_the_input(nec):
    deck = FOUR_NEC.replace("l = 1", "l = 12in").replace("1mm", "#18*1mm/0.5118mm")
    outcome = nec(deck, {"L": (289.8, 309.8, "mm")})
    assert outcome.outputs["impedance"] == pytest.approx(Z, abs=0.1)


def test_every_request_covers_the_sweep(nec):
    requests = "RP 0 1 1 1000 90 0 0 0 30\nNE 0 1 1 1 30 0 0\nNH 0 1 1 1 30 0 0\n"
    found = nec(f"{WIRE}{SOURCE}FR 0 3 0 0 500 0.001\n{requests}", scale="2").outputs
    assert not any("case" in name for name in found)
    for value in (
        value for value in found.values() if isinstance(value, Response) and value.is_sweep
    ):
        np.testing.assert_allclose(value.frequency, [500e6, 500.001e6, 500.002e6], rtol=1e-12)
    power = 0.5 * 2**2 * (1 / Z).real
    field = np.sqrt(60 * power * 10**0.218) / 30
    for name, factor in (("far_field", 1), ("near_e", 1), ("near_h", 376.73)):
        np.testing.assert_allclose(found[name].values * factor, field, rtol=3e-3)


def test_load_current_obeys_reciprocity_in_each_case(nec):
    deck = f"{WIRE}LD 4 1 11 11 50 0\nFR 0 1 0 0 500 0\nEX 1 2 1 0 30 0 0 60\n"
    found = nec(
        deck, {"L": (0.2898, 0.3098), "E": 10}, {"name": "load_current_case2"}, scale="E"
    ).outputs
    effective_length = 0.5996 * np.sqrt(10**0.218 * Z.real / (np.pi * 376.73))
    assert abs(found["load_current"]) == pytest.approx(10 * effective_length / abs(Z + 50), 0.01)
    assert found["load_current"] == found["load_current_case2"] != found["load_current_case1"]


def test_several_sources_are_named(nec):
    deck = WIRE.replace("GE", "GM 1 1 0 0 0 100 0 0 0\nGE") + "EX 0 2 11 0 1 0\n" + SOURCE
    found = nec(deck).outputs
    assert found["impedance_1_11"] == found["impedance_2_11"] == pytest.approx(Z, abs=0.5)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("EX 0 1", "EX 0 7", "nec2c: NO SEGMENT HAS AN ITAG OF 7"),
        ("GE 0", "GE 1", "EXTENDS BELOW GROUND"),
    ],
)
def test_fault_is_given_in_the_solvers_words(nec, old, new, words):
    outcome = nec(DIPOLE.replace(old, new))
    assert words in outcome.error
    assert (Path(outcome.folder) / "solve.out").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.001", "0.01", "shorter than 2 radii (tag 1)"),
        ("GE 0", WIRE.replace("GW 1", "GW 2"), "two wires in one place (tag 2)"),
        ("GE", "GS 0 0 5\nGE", "longer than 0.1 wavelength"),
        ("0.001\nGE 0", "0.025\nGE 0\nEK", "a radius over"),
    ],
)
def test_broken_limits_are_suspect(nec, old, new, words):
    (reason,) = nec(DIPOLE.replace(old, new)).suspect
    assert words in reason


@pytest.mark.parametrize(
    ("deck", "keys", "message"),
    [
        (DIPOLE.replace("0.001", "radius"), {}, "deck.nec, line 3: 'radius' is not defined"),
        (DIPOLE.replace("500", "500,5"), {}, "line 6: .*decimal commas"),
        (DIPOLE.replace("21", "{{ L * 70 }}"), {}, "whole numbers"),
        (DIPOLE.replace("RP", "ZZ"), {}, "line 7: ZZ is no card of NEC-2"),
        (WIRE, {}, "no EX card"),
        (DIPOLE.replace("-L", "L"), {}, "no length"),
        (DIPOLE, {"program": "no-nec2c"}, "Debian package nec2c"),
        (DIPOLE, {"scale": "E"}, "solver.scale"),
        (DIPOLE, {"output": {"name": "load_current"}}, "gives no 'load_current'"),
        (DIPOLE, {"output": {"name": "current_1_3"}}, r"segments = \[\[1, 3\]\]"),
        (FOUR_NEC.replace("l = 1", "l=.3"), {"inputs": {"L": (0.29, 0.31, "ft")}}, "input in m"),
    ],
    ids=range(11),
)
def test_mistake_is_named(nec, deck, keys, message):
    with pytest.raises(InputError, match=message):
        nec(deck, **keys)
