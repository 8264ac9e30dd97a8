"""Stores that release 0.2.0 (commit 987236d) wrote.

| Campaign | Has |
|---|---|
| limit | a complex sweep, a line from a table, and a coarse model |
| angles | an output over frequency and angle, and inputs fitted to a table |
| bench | thresholds by frequency, and the method `kcs` |
"""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailwave
from tailwave.api import drive
from tailwave.engine.study import open_study
from tailwave.storage.store import read_store
from tests.intervals import agrees

PEAK = stats.norm(30, 5)
# The bench's weakest frequency is the peak's, and its thresholds are lognormal there.
THRESHOLDS = stats.lognorm(0.1, scale=40)
# The key of the answer, its true value, and how far off an estimate may be.
ANSWERS = {
    "limit": ("quantile", 20 * np.log10(PEAK.ppf(0.9) / 40), 0.1),
    "angles": ("quantile", PEAK.ppf(0.9), 0.4),
    "bench": ("failure", THRESHOLDS.expect(PEAK.sf), 0.035),
}
pytestmark = pytest.mark.parametrize("name", ANSWERS)


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    source = Path(__file__).parent / "stores/release-0.2.0"
    monkeypatch.chdir(shutil.copytree(source, tmp_path / "kept"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def written(name):
    return json.loads(Path(f"{name}-finished/results.json").read_text(encoding="utf-8"))


def estimates(history):
    return [[entry[key] for key in ("kind", "estimate", "low", "high")] for entry in history]


def resume(name, folder):
    """The result, once it is checked that it is right and that no solve was repeated."""
    before = read_store(folder)
    with open_study(f"{name}.toml", Path(folder)) as study:
        result = drive(study)
    after = read_store(folder)
    # A solve that was repeated would have another duration.
    assert all(after.outcomes[key].seconds == old.seconds for key, old in before.outcomes.items())
    np.testing.assert_array_equal(after.x()[: len(before.x())], before.x())
    key, truth, tolerance = ANSWERS[name]
    assert (result.status, result.solves.failed) == ("finished", 0)
    assert agrees(result[key], truth)
    assert result[key]["estimate"] == pytest.approx(truth, abs=tolerance)
    return result


def test_a_finished_store_loads_whole(name, cli):
    folder, stored = Path(f"{name}-finished"), written(name)
    for file in Path().glob("*.*"):  # A store needs none of its campaign's files.
        file.unlink()
    assert tailwave.load(folder).to_dict() == stored
    assert "95% interval" in cli("status", folder).out

    reported = cli("report", folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert reported.status == 0, reported.err
    assert "could not be shown" not in reported.err + page
    assert '<figure id="sweep">' in page

    assert cli("export", folder, "all.csv").status == 0
    table = pd.read_csv("all.csv", comment="#")
    assert len(table) == stored["solves"]["done"] + stored["solves"].get("coarse", 0)
    assert (table["status"] == "done").all()


def test_the_outputs_come_back_as_they_were_solved(name):
    store = read_store(f"{name}-finished")
    peaks = store.x().sum(axis=1) * np.where(store.points().coarse, 0.9, 1)
    shape = [0.25, 0.5, 0.5, 1, 0.125, 0.25] if name == "angles" else [0.3 + 0.4j, 1j, -0.25]
    outputs = [
        output for key in range(len(peaks)) for output in store.outcomes[key].outputs.values()
    ]
    np.testing.assert_allclose([output.values for output in outputs], np.outer(peaks, shape))


def test_a_finished_store_stays_as_it_is_and_extends(name):
    stored, campaign = written(name), Path(f"{name}.toml")
    assert resume(name, f"{name}-finished").to_dict() == stored
    budget = stored["budget"]
    campaign.write_text(campaign.read_text().replace(f"= {budget}\n", f"= {budget + 20}\n"))
    extended = resume(name, f"{name}-finished")
    assert budget < extended.solves.done <= budget + 20
    earlier = stored["history"][:-1]  # The last round is checked anew.
    assert estimates(extended["history"][: len(earlier)]) == estimates(earlier)


def test_an_interrupted_store_resumes_and_keeps_its_history(name, cli):
    folder, stored = f"{name}-interrupted", written(name)
    earlier = estimates(stored["history"][:-1])
    assert any(estimate is not None for _, estimate, *_ in earlier)
    stopped = tailwave.load(folder)
    assert stopped.status == "stopped"
    assert estimates(stopped["history"][:-1]) == earlier
    assert f"{stopped.solves.done} solves done" in cli("status", folder).out

    result = resume(name, folder)
    assert stopped.solves.done < result.solves.done == stored["solves"]["done"]
    assert estimates(result["history"][: len(earlier)]) == earlier
