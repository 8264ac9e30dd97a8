"""`[site]`, against a short dipole's closed form and nec2c's own fields; and the distances."""

import tomllib

import numpy as np
import pytest

import tailwave
from benchmarks.site import DECKS, errors
from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import nominal_point
from tailwave.errors import InputError
from tailwave.solvers.registry import build
from tests.docs.pages import ROOT

pytestmark = pytest.mark.needs("nec2c")
DIPOLE = "GW 1 11 0 0 -.02 0 0 .02 1e-4\nGE 0\nEX 6 1 6 0 1 0\nFR 0 3 0 0 30 135\n"
AT_10 = {"upper": "cispr32-b-radiated-10m-qp"}


@pytest.fixture
def campaign(tmp_path):
    def campaign(cards="", **more):
        (tmp_path / "d.nec").write_text(DIPOLE + cards)
        return load_campaign({
            "inputs": {"a": {"distribution": "uniform", "low": 1e-3, "high": 3e-3}},
            "solver": {"kind": "nec", "deck": str(tmp_path / "d.nec"), "scale": "a"},
            "analysis": {"probability": 0.5, "budget": 20, "method": "monte-carlo"},
            **more,
        })  # fmt: skip

    return campaign


def dipole(f, z, vertical, floor=1):
    """The worst field at 3 m of 1 A m at the height `z`: broadside, if it is horizontal."""
    k, total = 2 * np.pi * f / 299792458, 0
    for source, sign in ((z, 1), (-z, floor if vertical else -floor)):
        rise = np.linspace(1, 4, 601) - source
        r = np.hypot(3, rise)
        near, along = 1 / (1j * k * r) - 1 / (k * r) ** 2, (rise / r) ** 2 * vertical
        total += sign * np.exp(-1j * k * r) / r * ((1 - along) + (1 - 3 * along) * near)
    return 29.98 * k * np.abs(total).max()


@pytest.mark.parametrize("site", [{}, {"ground": False, "table": "1.5 m"}])
def test_a_short_dipole_with_no_ground_of_its_own(campaign, site):
    (outcome,) = build(campaign(site=site)).solve([{"a": 1.0}])
    field = outcome.outputs["site_field"]
    exact = [0.02 * dipole(f, 1.5 if site else 0.82, True, not site) for f in field.frequency]
    assert field.values == pytest.approx(exact, rel=0.08)  # The feed's segment adds to the moment.
    assert np.ptp(field.values / exact) < 0.01
    assert bool(outcome.assumed) != bool(site)


def test_against_a_fine_scan(tmp_path):
    assert np.abs(errors(DECKS["cable"], [30, 1000], 3, 15, tmp_path)).max() < 0.2


def test_the_final_table_says_where(campaign):
    correction = {"distance": ["3 m", "10 m"]}
    result = tailwave.estimate(campaign(site={}, limit=AT_10, correction=correction))
    row = result.worst_frequencies[0]
    assert (row.output, row.polarisation) == ("site_field", "vertical")
    assert 1 <= row.height <= 4
    assert any("-3.01 dB" in line for line in result.read)


@pytest.mark.parametrize(
    ("cards", "more", "words"),
    [
        ("", {"site": {}}, r'distance = \["3 m", "10 m"\]'),
        ("RP 0 1 1 0 90 0 0 0 3", {"output": {"name": "far_field"}}, "is at 3 m"),
        ("NE 0 1 1 4 3 0 1 0 0 1", {"output": {"name": "near_e"}}, "is at 3 m"),
        ("", {"site": {}, "correction": {"distance": [1, 10]}}, "starts at 1 m"),
        ("NE 0 1 1 1 10 0 1", {"site": {}, "output": {"name": "near_e"}}, "would be ignored"),
        ("", {"site": {}, "solver": {"kind": "python", "function": abs}}, "is for kind"),
    ],
)
def test_refusals(campaign, cards, more, words):
    with pytest.raises(InputError, match=words):
        build(campaign(cards, limit=AT_10, **more))


@pytest.mark.needs("openEMS", "openems")
def test_a_hertzian_dipole_in_openems(tmp_path):
    given = tomllib.loads((ROOT / "examples/cavity/campaign.toml").read_text())
    script = (ROOT / "examples/cavity/cavity.py").read_text().replace('add("Metal"', '("Metal"')
    (tmp_path / "cavity.py").write_text(script)
    given["solver"]["script"] = str(tmp_path / "cavity.py")
    campaign = load_campaign(given | {"output": {}, "site": {"table": 0.8, "ground": True}})
    point = {**nominal_point(campaign), "cell": 8}
    (outcome,) = build(campaign).solve([point])
    assert outcome.outputs["site_polarisation"] == 0
    assert outcome.outputs["site_field"] == pytest.approx(0.01 * dipole(5e8, 0.82, False), rel=0.04)
