"""A package that adds a solver, built and installed by pip."""

import pickle
import subprocess
import sys

import pytest

import tailwave
from tailwave.campaign.model import load_campaign
from tailwave.solvers.registry import build
from tests.intervals import agrees

PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "acme-field"
version = "1.2"

[project.entry-points."tailwave.solvers"]
acme = "acme_field:solve"
broken = "acme_field:missing"

[tool.hatch.build.targets.wheel]
include = ["acme_field.py"]
"""
MODULE = """
def solve(R, C, gain, offset=0):
    return {"field": R + offset}

solve.units = {"field": "mV/m"}
solve.vectorized = True
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    (source / "pyproject.toml").write_text(PROJECT)
    (source / "acme_field.py").write_text(MODULE)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", *offline, "--target", site, source]
    subprocess.run(pip, check=True, capture_output=True)
    return site


@pytest.fixture(autouse=True)
def _installed(site, monkeypatch):
    monkeypatch.syspath_prepend(site)


def test_its_kind_solves_with_its_keys_and_units(campaign):
    campaign["analysis"] |= {"method": "monte-carlo", "budget": 2000}
    campaign |= {"solver": {"kind": "acme", "offset": 100}, "output": {"unit": "V/m"}}
    quantile = tailwave.estimate(campaign).quantile
    assert agrees(quantile, 0.154)
    assert quantile.high < 0.1545
    solver = pickle.loads(pickle.dumps(build(load_campaign(campaign))))
    assert solver.solve([{"R": 1, "C": 1, "gain": 2}])[0].outputs == {"field": 101}
    assert solver.identity == {
        "kind": "acme",
        "offset": "100",
        "installed.package": "acme-field 1.2",
    }


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        ({"kind": "acme", "ofset": 1}, "solver.ofset: .* Did you mean 'offset'"),
        ({"kind": "acme", "R": 1}, "solver.R: is an input too"),
        ({"kind": "akme"}, "Did you mean 'acme'"),
        ({"kind": "broken"}, "of acme-field 1.2 could not be loaded"),
    ],
)
def test_a_fault_is_named_before_any_solve(campaign, solver, cause):
    with pytest.raises(tailwave.InputError, match=cause):
        tailwave.estimate(campaign | {"solver": solver})
