"""Stores that released versions wrote. Methods may improve, so new numbers need only be right."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import stats

import tailwave
from tailwave.api import drive
from tailwave.engine.study import open_study
from tailwave.methods.rounds import Round
from tailwave.storage.store import FORMAT, open_store, read_store
from tests.intervals import agrees

# The sum of two normal inputs with a correlation of 0.5.
TRUTH = stats.norm(30, np.sqrt(3**2 + 4**2 + 2 * 0.5 * 3 * 4)).ppf(0.95)
RELEASED = (1, 2)


@pytest.fixture(params=RELEASED)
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


def test_a_sweep_that_was_killed_in_a_training_round_resumes_in_the_new_format(tmp_path):
    kept = shutil.copytree(Path(__file__).parent / "stores/format-1", tmp_path / "kept")
    before = read_store(kept / "killed")
    assert len(before.outcomes) == 30 < before.spent
    with open_study(kept / "swept.toml", kept / "killed") as study:
        drive(study)
    result = tailwave.load(kept / "killed")
    frame, (_, values) = result.to_pandas(), result.sweeps()
    assert frame["seconds"][:30].tolist() == [before.outcomes[key].seconds for key in range(30)]
    np.testing.assert_array_equal(values[:, 1], 1j * read_store(kept / "killed").x().sum(axis=1))
    assert agrees(result.failure, stats.norm(30, 5).sf(40))
    assert result.failure.high < 0.1
    with h5py.File(kept / "killed/campaign.h5") as file:
        assert file.attrs["format"] == FORMAT


def test_points_are_told_apart_by_their_design_and_their_fidelity(tmp_path):
    x = np.array([[1.0], [2.0]])
    with open_store(tmp_path) as store:
        store.add_round(Round("random", "", x))
        store.add_round(Round("random", "", x, coarse=True))
        store.add_round(Round("random", "", x[[0, 0, 0]], design={"a/b": np.array([5.0, 6, 5])}))
        store.save()
    store = read_store(tmp_path)
    assert (store.origins, store.spent) == ([0, 1, 2, 3, 4, 5, 4], 5)
    assert store.points().coarse.tolist() == [False] * 2 + [True] * 2 + [False] * 3
    np.testing.assert_array_equal(store.points().design["a/b"], [np.nan] * 4 + [5, 6, 5])


def test_a_design_search_opens_with_its_values_and_goes_on(tmp_path):
    """a + b is normal, with a mean of 30 and a deviation of 5."""
    kept = shutil.copytree(Path(__file__).parent / "stores/format-2", tmp_path / "kept")
    before = tailwave.load(kept / "design")
    assert before.to_dict() == json.loads((kept / "design/results.json").read_text())
    campaign = kept / "design.toml"
    campaign.write_text(campaign.read_text().replace("budget = 60", "budget = 100"))
    with open_study(campaign, kept / "design") as study:
        after = drive(study)
    assert after.to_pandas()[:60].equals(before.to_pandas())
    best = 40 / stats.norm(30, 5).isf(0.05)
    assert after.design.values["gain.value"] == pytest.approx(best, rel=0.03)
