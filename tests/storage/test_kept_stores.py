"""Stores that released versions wrote. Methods may improve, so new numbers need only be right."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import tailwave
from tailwave.api import drive
from tailwave.loop.study import open_study
from tailwave.storage.store import FORMAT, read_store

# The sum of two normal inputs with a correlation of 0.5.
TRUTH = stats.norm(30, np.sqrt(3**2 + 4**2 + 2 * 0.5 * 3 * 4)).ppf(0.95)


@pytest.fixture(params=range(1, FORMAT + 1))
def kept(request, tmp_path):
    source = Path(__file__).parent / "stores" / f"format-{request.param}"
    return shutil.copytree(source, tmp_path / "kept")


def resume(kept, name):
    """The result, once it is checked that what was stored was kept."""
    before = read_store(kept / name)
    with open_study(kept / "campaign.toml", kept / name) as study:
        drive(study)
    after = read_store(kept / name)
    # A solve that was repeated would have another duration.
    assert before.outcomes.items() <= after.outcomes.items()
    np.testing.assert_array_equal(after.x()[: len(before.x())], before.x())
    result = tailwave.load(kept / name)
    assert result.status == "finished"
    assert result["quantile"]["estimate"] == pytest.approx(TRUTH, rel=0.05)
    assert result["failure"]["low"] < result["failure"]["estimate"] < result["failure"]["high"]
    return result


def test_a_finished_store_opens_and_extends(kept, cli):
    stored = json.loads((kept / "finished" / "results.json").read_text())
    assert tailwave.load(kept / "finished").to_dict() == stored
    assert "The 95% quantile" in cli("status", kept / "finished").out
    assert cli("export", kept / "finished", kept / "all.csv").status == 0
    assert resume(kept, "finished").to_dict() == stored
    campaign = kept / "campaign.toml"
    campaign.write_text(campaign.read_text().replace("budget = 80", "budget = 120"))
    assert 80 < resume(kept, "finished")["solves"]["done"] <= 120


def test_an_interrupted_store_resumes(kept):
    stopped = tailwave.load(kept / "interrupted")
    assert stopped.status == "stopped"
    assert stopped["solves"]["pending"] > 0
    assert resume(kept, "interrupted")["solves"]["done"] == 80
