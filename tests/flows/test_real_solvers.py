"""Campaigns through the flow with the real programs, two solves at a time."""

import shutil
import tomllib
from pathlib import Path

import pytest

import tailwave

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(tmp_path, campaign_file):
    def example(name, **analysis):
        shutil.copytree(EXAMPLES / name, tmp_path, dirs_exist_ok=True)
        campaign = tomllib.loads((tmp_path / "campaign.toml").read_text())
        campaign["analysis"] |= analysis
        return campaign_file(campaign | {"execution": {"workers": 2}})

    return example


@pytest.mark.needs("nec2c")
def test_monopole_and_a_second_run_that_solves_nothing(prefect, example, tmp_path):
    file = example("monopole", budget=100, probability=0.9)
    first = tailwave.run(file, out=tmp_path / "run").to_dict()
    assert (first["solves"]["failed"], first["solves"]["suspect"]) == (0, 0)
    for section in (first["quantile"], first["failure"]):
        assert 0 <= section["low"] < section["estimate"] < section["high"]

    # A run that starts its workers removes this folder at its end, if it is empty.
    solves = tmp_path / "run/solves"
    assert not solves.exists()
    solves.mkdir()
    assert tailwave.run(file, out=tmp_path / "run").to_dict() == first
    assert list(solves.iterdir()) == []


@pytest.mark.needs("openEMS", "openems")
def test_strip_line(prefect, example, tmp_path):
    file = example("openems", budget=20, probability=0.5, method="monte-carlo")
    result = tailwave.run(file, out=tmp_path / "run").to_dict()
    assert [result["solves"][key] for key in ("done", "failed", "suspect")] == [20, 0, 0]
    assert -25 < result["quantile"]["low"] < result["quantile"]["high"] < -6
