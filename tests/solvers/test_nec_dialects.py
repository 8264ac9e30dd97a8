"""Decks of 4nec2 and xnec2c, against the plain NEC-2 decks that mean the same."""

import random
import re
import subprocess

import numpy as np
import pytest

from tailwave.campaign.output import Output
from tailwave.core.outcome import SolveError
from tailwave.errors import InputError
from tailwave.solvers.nec.deck import parse
from tailwave.solvers.nec.listing import cases_in
from tests.levels import select

pytestmark = pytest.mark.needs("nec2c")

ARM = "SY arm=2.5\n"
DRIVEN = "GW 1 11 0 -arm 4 0 arm 4 0.002\n"
REFLECTOR = "GW 2 11 -1.2 -2.75 4 -1.2 2.75 4 0.002\n"
FED = "EX 0 1 6 0 1 0\nFR 0 1 0 0 28 0\n"
YAGI = f"{ARM}{DRIVEN}{REFLECTOR}GE 0\n{FED}"


@pytest.fixture
def nec(solve):
    def nec(deck, arm=(2.4, 2.6, "m"), output=None, **keys):
        solver = {"kind": "nec", "deck": "deck.nec", "retries": 0, **keys}
        outcome = solve(solver, {"arm": arm}, {"deck.nec": deck}, output or {"name": "max_current"})
        assert outcome.error is None
        return outcome

    return nec


def listing(folder, deck):
    (folder / "a.nec").write_text(deck)
    subprocess.run(["nec2c", "-i", "a.nec", "-o", "a.out"], cwd=folder, check=True)
    return (folder / "a.out").read_text()


def loaded(cards):
    return YAGI.replace("GE 0\n", f"GE 0\n{cards}\n")


SHEATH = 2e-7 * (2.3 * 1.5) ** (1 / 12) * (1 - 1 / 2.3) * np.log(1.5)
THIN_SHEATH = 2e-7 * (2.3 * 3) ** (1 / 12) * (1 - 1 / 2.3) * np.log(3)
SAME = {
    "brackets": (YAGI.replace("-2.75 4", "(0 - (arm + (.25))) (2 * sqr (4))"), YAGI),
    "units after a space": (YAGI.replace("4 0.002", "400 cm 2 mm"), YAGI),
    "feed line": (YAGI + "Z0 75 0 0 0\nZO 75\nWG FILE.NGF\nNH 0 0 0 0", YAGI),
    "redefined": (YAGI.replace("2.75", "arm").replace("GW 2", "SY b=arm, arm=b*1.1\nGW 2"), YAGI),
    "unused definition": ("SY arm=9\n" + YAGI, YAGI),
    "some tags scaled": (
        YAGI.replace(REFLECTOR, "GM 1 1 0 0 0 -1 0 0 1\nGS 2 2 1.1\n"),
        YAGI.replace(REFLECTOR, "GW 2 11 -1.1 -2.75 4.4 -1.1 2.75 4.4 0.0022\n"),
    ),
    "trap": (loaded("LD 6 1 2 2 0 1uH 20pF"), loaded("LD 1 1 2 2 17594.7 1.0001e-6 20e-12")),
    "insulation of a part": (loaded("LD 7 2 3 8 2.3 3mm"), loaded(f"LD 2 2 3 8 0 {SHEATH}")),
    "insulation of two gauges": (
        loaded("LD 7 0 0 0 2.3 3mm").replace("0.002", "0.001", 1),
        loaded(f"LD 2 1 0 0 0 {THIN_SHEATH}\nLD 2 2 0 0 0 {SHEATH}").replace("0.002", "0.001", 1),
    ),
    "MININEC ground": (loaded("GN 3 0 0 0 13 .005"), loaded("GN 1")),
}  # fmt: skip


@pytest.mark.parametrize("kind", SAME)
def test_a_dialect_gives_the_impedance_of_the_plain_deck(nec, kind):
    found, right = (nec(deck).outputs["impedance"] for deck in SAME[kind])
    assert found == pytest.approx(right, rel=2e-4)


@pytest.mark.parametrize(
    ("symbol", "scale", "arm"),
    [
        ("SY arm=2.5/.3048", "GS 0 0 ft", (2.4, 2.6, "m")),
        ("SY arm=8", "GS 0 0 ft", (2400, 2600, "mm")),
        ("SY arm=8", "GS 0 0 ft", (2.4 / 0.3048, 2.6 / 0.3048, "ft")),
        ("SY arm=8", "GS 0 0 ft", (2.4 / 0.3048, 2.6 / 0.3048)),
        ("SY arm=98, arm=arm*in", "", (240, 260, "cm")),
        ("SY arm=2.4", "", (2400, 2600, "mm")),
    ],
)
def test_a_length_is_converted_to_the_unit_that_the_deck_draws_in(nec, symbol, scale, arm):
    deck = YAGI.replace(ARM, symbol + "\n")
    if scale:
        deck = deck.replace(DRIVEN, f"GW 1 11 0 -arm 4/ft 0 arm 4/ft 2mm/ft\n{scale}\n")
    assert nec(deck, arm).outputs["impedance"] == pytest.approx(nec(YAGI).outputs["impedance"])


def test_a_drive_in_millivolts_is_never_taken_for_volts(nec):
    deck = (
        YAGI.replace("arm", "2.5")
        .replace("SY 2.5=2.5", "SY arm=4e-4")
        .replace("0 1 0\n", "0 arm\n")
    )
    with pytest.raises(InputError, match="Give the input in V"):
        nec(deck, (0.3, 0.5, "mV"))


def test_the_feed_line_is_the_reference_unless_one_is_given(nec):
    for keys, reference in (({}, 75), ({"reference": 50}, 50)):
        found = nec(YAGI + "ZO 75", **keys).outputs
        Z = found["impedance"]
        assert found["reflection"] == pytest.approx((Z - reference) / (Z + reference))


@pytest.mark.parametrize("ground", ["", "GN 2 0 0 0 13 .005"])
def test_a_current_source_equals_the_voltage_that_drives_that_current(nec, ground):
    deck = loaded(ground).replace("FR 0 1 0 0 28 0", "FR 1 3 0 0 7 2\nRP 0 2 1 1000 40 0 30 0 100")
    by_volts = nec(deck).outputs
    outcome = nec(deck.replace("EX 0 1 6 0 1 0", "EX 6 1 6 0 0.3 -0.4"), segments=[[1, 6]])
    found, Z = outcome.outputs, by_volts["impedance"].values
    np.testing.assert_allclose(found["impedance"].values, Z, rtol=2e-4)
    np.testing.assert_allclose(found["gain"].values, by_volts["gain"].values, atol=0.02)
    for name in ("source_current", "current_1_6"):
        np.testing.assert_allclose(found[name].values, 0.3 - 0.4j, rtol=2e-4)
    for name in ("far_field", "max_current"):
        np.testing.assert_allclose(found[name].values, by_volts[name].values * abs(Z) / 2, 3e-4)
    assert outcome.suspect == ()


def test_current_sources_keep_their_phases_beside_a_line(nec):
    """A quarter wave of line turns the current I at one end into the voltage −j Z0 I."""
    stub = f"GW 3 1 50 0 0 50 0 .001 1e-6\nGE 0\nTL 3 1 2 6 50 {299.8 / 28 / 4}\n"
    deck = YAGI.replace("GE 0\n", stub).replace("EX 0 1 6 0 1 0", "EX 6 1 6 0 0 0\nEX 6 3 1 0 0 2")
    found = nec(deck, segments=[[1, 6], [2, 6]]).outputs
    right = nec(loaded("LD 4 1 6 6 1e12").replace("0 1 6 0 1 0", "0 2 6 0 100 0")).outputs
    assert abs(found["current_1_6"]) < 1e-9
    assert found["current_2_6"] == pytest.approx(right["source_current"], rel=1e-3)


def test_a_source_also_feeds_the_line_on_its_segment(nec):
    found = nec(loaded("TL 1 6 2 6 -300 0")).outputs
    assert found["source_current"] == pytest.approx(1 / found["impedance"], rel=2e-4)


def test_the_mininec_ground_reflects_by_fresnel(nec):
    """Of a short upright wire, against the same over a perfect ground."""
    deck = (
        "SY arm=2.5\nGW 1 3 0 0 arm-.05 0 0 arm+.05 .001\nGE 0\n{}\nEX 0 1 2 0 1\nFR 0 1 0 0 28\n"
    )
    deck += "RP 0 4 1 1000 20 0 20 0 1000"
    real, perfect = (nec(deck.format(gn)).outputs for gn in ("GN 3 0 0 0 13 .005", "GN 1"))
    theta, wavelength = np.radians([20, 40, 60, 80]), 299.8 / 28
    permittivity = 13 - 60j * wavelength * 0.005
    root = np.sqrt(permittivity - np.sin(theta) ** 2)
    fresnel = (permittivity * np.cos(theta) - root) / (permittivity * np.cos(theta) + root)
    delay = np.exp(-4j * np.pi * 2.5 / wavelength * np.cos(theta))
    ratio = real["far_field_pattern"].values / perfect["far_field_pattern"].values
    np.testing.assert_allclose(ratio, abs(1 + fresnel * delay) / abs(1 + delay), rtol=0.01)


def test_patterns_keep_their_axes(nec):
    requests = "FR 0 2 0 0 28 1\nRP 0 1 4 1000 90 0 0 90\nNE 0 3 1 1 10 0 4 10\n"
    outcome = nec(YAGI + requests)
    back = nec(YAGI + "RP 0 1 1 1000 90 180").outputs["gain"]
    near = nec(YAGI + "NE 0 1 1 1 20 0 4").outputs["near_e"]

    def chosen(name, **keys):
        return select([outcome], Output(name=name, **keys), outcome.units)[0]

    assert chosen("gain_pattern") == chosen("gain") > back
    assert chosen("gain_pattern", band=(28e6, 28.5e6), at={"phi": 180}) == back
    assert chosen("near_e_map", band=(28e6, 28.5e6), at={"x": "2000 cm"}) == near


def test_a_large_pattern_is_stored_only_if_it_is_asked_for(nec):
    deck = YAGI + "RP 0 37 73 1002 0 0 5 5"
    assert "gain_pattern" not in nec(deck).outputs
    assert nec(deck, output={"name": "gain_pattern"}).outputs["gain_pattern"].values.size == 2701
    with pytest.raises(InputError, match="take 'gain_pattern'"):
        nec(deck, output={"name": "gain", "at": {"theta": 90}})


@pytest.mark.parametrize(
    ("deck", "message"),
    [
        (YAGI.replace("GW 2", "SY arm=3\nGW 2").replace("2.75", "arm"), "defines arm twice"),
        (YAGI.replace(ARM, "SY arm=1, arm=arm*2.5\n"), "nearer the second"),
        (YAGI.replace("GE", "GS 0 0 ft\nGE"), "0.762 m, by the scale of its GS card.*in ft"),
        (loaded("GN 2 0 0 0 13 .005").replace("GE", "GM 0 0 90 0 0\nGE"), "tag 1 .* under the gr"),
        (loaded("GN 1").replace(" 4 ", " 0 "), "in or under the ground"),
        (loaded("GN 3 8 0 0 13 .005 5 .001"), "GN 3"),
        (loaded("LD 7 1 0 0 3 1mm"), "LD 7 needs"),
        (loaded("LD 8 1"), "LD 8"),
        (loaded("IS 0 1 0 0 3 0 .003"), "line 5: IS is NEC-4's"),
        ("GF 0 RADIALS.NGF\n" + YAGI, "line 1: GF"),
        ("CW 1 9 0 0 0 9 0 0 .001 2 4 1\n" + YAGI, "CW is no card"),
        (YAGI.replace("GE", "GM 0 0 0 0 0 1 0 0 1.001\nGE"), "GM has the range"),
        (YAGI.replace("GE", "GS 1\nGE"), "GS has no factor"),
        (YAGI.replace("GE", "GR 1 99999999\nGE"), "over 100000 segments"),
        (YAGI.replace("EX 0", "EX 4"), "EX 4 on a segment"),
        (YAGI + "XQ\nEX 6 2 6 0 1", "with EX 6"),
    ],
    ids=range(16),
)
def test_what_cannot_be_translated_is_refused_by_name(nec, deck, message):
    with pytest.raises(InputError, match=message):
        nec(deck)


@pytest.mark.parametrize("seed", range(8))
def test_the_wires_are_those_that_nec2c_builds(tmp_path, seed):
    r = random.Random(seed).uniform
    cards = [
        f"GW 1 3 {r(1, 2)} 1 1 {r(2, 3)} 2 3 0\nGC 0 0 {r(0.5, 2)} 0.002 0.005",
        f"GA 2 4 {r(1, 2)} 10 {r(40, 80)} 0.001",
        f"GH 3 7 {r(0.3, 1)} {(-1) ** seed} 0.5 {seed % 3 / 5} {0.5 + seed // 4} 0 0.003",
        f"GM 3 {seed % 3} {r(0, 9)} {r(0, 9)} {r(0, 9)} 1 2 3 {seed % 4}",
        "GM 0 0 0 0 0 9 9 9",
        f"GX 20 {(101, 110, 11)[seed % 3]}" if seed % 2 else "GR 20 3",
        f"GS 0 0 {r(1, 2)}",
    ]
    deck = "\n".join([*cards, "GE 0"])
    wires = parse("deck", deck, {}).wires
    text = listing(tmp_path, f"CE\n{deck}\nEN\n").partition("SEGMENTATION DATA")[2]
    printed = np.array([row.split() for row in re.findall(r"^ +\d+ .*", text, re.M)], dtype=float)
    ours = [
        np.column_stack(
            [(w.points[1:] + w.points[:-1]) / 2, w.lengths, w.radii, 0 * w.radii + w.tag]
        )
        for w in wires
    ]
    np.testing.assert_allclose(np.vstack(ours), printed[:, [1, 2, 3, 4, 7, 11]], atol=6e-5)


def test_a_listing_that_was_cut_short_is_never_a_shorter_sweep(tmp_path):
    deck = parse("deck", YAGI + "FR 0 3 0 0 28 1\nRP 0 3 1 1000 0 0 45", {})
    text = listing(tmp_path, str(deck))
    assert len(cases_in(text, deck)) == 3
    for end in range(0, text.index("TOTAL RUN"), 97):
        with pytest.raises(SolveError, match="cut short"):
            cases_in(text[:end], deck)


def test_a_damaged_deck_gives_cards_or_a_message():
    pieces = [*"()%#,=*-. \n", "1e999", "0", "1e308", "99999999", "-1", "ft", "GE", "EX 6", "GC"]
    rng, refused = random.Random(1), 0
    for _ in range(1500):
        parts = re.split(r"(\s)", rng.choice([*SAME.values()])[0].replace("EX 0", "EX 6"))
        for _ in range(rng.randint(1, 3)):
            parts[rng.randrange(len(parts))] = rng.choice(pieces)
        try:
            assert not re.search("inf|nan", str(parse("deck", "".join(parts), {})))
        except InputError:
            refused += 1
    assert 0 < refused < 1500
