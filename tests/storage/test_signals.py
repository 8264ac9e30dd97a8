"""Large responses in files of their own, and the receiver's scans of them."""

import gc
import shutil
import tempfile
import tracemalloc

import h5py
import numpy as np
import pytest

import tailwave
from tailwave.api import drive
from tailwave.core.outcome import Outcome, samples
from tailwave.core.response import LARGE, Axis
from tailwave.engine.study import open_study
from tailwave.errors import TailwaveError
from tailwave.measurement.receiver.detect import Scanner
from tailwave.methods.rounds import Round
from tailwave.storage import store as storing
from tailwave.storage.journal import Journal
from tailwave.storage.store import open_store, read_store

TIME, SOLVES = np.arange(LARGE) * 2e-7, 20
CLOCK = 1e-3 * np.sin(2 * np.pi * 4e5 * TIME)
WIDER = {"start": 0, "frequencies": [4e5], "bandwidth": "20 kHz"}


def transient(a):
    return {"v": ({"time": TIME}, a * CLOCK), "unread": ({"time": TIME}, -a * CLOCK)}


def campaign(level=60, **tables):
    return {
        "inputs": {"a": {"distribution": "uniform", "low": 1, "high": 2}},
        "solver": {"kind": "python", "function": transient},
        "output": {"name": "v", "unit": "V"},
        "receiver": {"start": 0, "frequencies": [4e5]},
        "limit": {"upper": [[3e5, level], [5e5, level]], "unit": "dBuV"},
        "analysis": {"kind": "failure", "method": "monte-carlo", "budget": SOLVES},
    } | tables


def run(given, folder):
    with open_study(given, folder) as study:
        return drive(study)


def seconds(folder):
    """A solve that was repeated would have another duration."""
    return {key: outcome.seconds for key, outcome in read_store(folder).outcomes.items()}


@pytest.fixture
def scans(monkeypatch):
    made, real = [], Scanner._scan
    monkeypatch.setattr(Scanner, "_scan", lambda *given: made.append(1) or real(*given))
    return made


@pytest.mark.parametrize("folded", [False, True], ids=["journal", "store"])
def test_a_large_response_comes_back_as_it_came(tmp_path, folded):
    given = {
        name: samples([Axis("time", "s", TIME.copy())], CLOCK * k)
        for name, k in (("v", 1), ("i", 1j))
    }
    with open_store(tmp_path / "a") as store:
        store.add_round(Round("random", "", np.zeros((1, 1))))
        store.save()
        store.record(0, Outcome({**given, "n": 2.0}, {"v": "V"}))
        if folded:
            store.save()
    folder = shutil.move(tmp_path / "a", tmp_path / "b")
    found = read_store(folder).outcomes[0]
    assert ([*found.outputs], found.units) == (["v", "i", "n"], {"v": "V"})
    for name, response in given.items():
        np.testing.assert_array_equal(found.response(name).values, response.values)
        np.testing.assert_array_equal(found.response(name).axes[0].at, TIME)
    assert sum(path.stat().st_size for path in folder.glob("campaign.*")) < TIME.nbytes / 2
    with h5py.File(folder / "signals/0.h5") as file:
        assert file["outputs/1/axes/1/at"] == file["outputs/2/axes/1/at"]


def test_each_signal_is_scanned_once_and_a_moved_folder_needs_none(tmp_path, scans, cli):
    first = run(campaign(), tmp_path / "a")
    assert len(scans) == SOLVES
    folder = shutil.move(tmp_path / "a", tmp_path / "b")
    shutil.rmtree(folder / "signals")
    assert run(campaign(), folder).to_dict() == first.to_dict()
    for command in (["status"], ["report"], ["export", tmp_path / "all.csv"], ["diff", folder]):
        done = cli(command[0], folder, *command[1:])
        assert (done.status, "signals" in done.err) == (0, False)
    assert run(campaign(level=70), folder).failure.estimate == 0 < first.failure.estimate
    assert len(scans) == SOLVES


def test_another_receiver_reads_the_stored_signals_once(tmp_path, scans, caplog):
    run(campaign(), tmp_path)
    before, other = seconds(tmp_path), campaign(receiver=WIDER)
    for given in (other, other, campaign()):
        run(given, tmp_path)
    assert (len(scans), seconds(tmp_path)) == (2 * SOLVES, before)
    assert f"0 of {SOLVES} are done" in caplog.text
    for damaged in tmp_path.glob("scans/*/*.h5"):
        damaged.write_bytes(damaged.read_bytes()[:100])
    run(campaign(), tmp_path)
    assert len(scans) == 3 * SOLVES


@pytest.mark.parametrize("fault", ["missing", "damaged", "of another solve"])
def test_a_signal_that_is_needed_and_lost_is_named(tmp_path, fault):
    run(campaign(), tmp_path)
    content = bytearray((path := tmp_path / "signals/2.h5").read_bytes())
    content[content.index(TIME[5:9].tobytes())] ^= 1
    path.unlink()
    if fault != "missing":
        path.write_bytes(content if fault == "damaged" else path.with_name("3.h5").read_bytes())
    assert run(campaign(), tmp_path).status == "finished"
    with pytest.raises(TailwaveError, match=rf"2\.h5 is .*{fault}"):
        run(campaign(receiver=WIDER), tmp_path)


@pytest.mark.parametrize("step", [(Journal, "append"), (storing, "write_scan")])
def test_a_kill_after_the_signals_file_repeats_no_solve(tmp_path, monkeypatch, step):
    real, copies = getattr(*step), []

    def copying(*given):
        if len(copies) < 3:
            copies.append(shutil.copytree(tmp_path / "run", tmp_path / str(len(copies))))
        real(*given)

    with monkeypatch.context() as patch:
        patch.setattr(*step, copying)
        whole = run(campaign(), tmp_path / "run")
    assert len(kept := seconds(copies[2])) == 3
    assert run(campaign(), copies[2]).failure == whole.failure
    assert kept.items() < seconds(copies[2]).items()


def test_the_files_of_another_campaign_are_not_taken_for_solves(tmp_path):
    run(campaign(), tmp_path)
    (tmp_path / "campaign.h5").unlink()
    with open_store(tmp_path) as store:
        store.add_round(Round("random", "", np.ones((SOLVES, 1))))
        store.save()
    assert not read_store(tmp_path).outcomes


def test_large_responses_inside_an_older_store_are_read_and_extended(tmp_path, monkeypatch, scans):
    with monkeypatch.context() as patch:
        patch.setattr(Outcome, "large", lambda _: {})
        run(campaign(), tmp_path)
    shutil.rmtree(tmp_path / "scans")
    with h5py.File(tmp_path / "campaign.h5", "r+") as file:
        file.attrs["format"] = 2
    before, longer = seconds(tmp_path), campaign()
    longer["analysis"]["budget"] += 2
    assert run(longer, tmp_path).failure == run(longer, tmp_path).failure
    assert before.items() < seconds(tmp_path).items()
    assert len(scans) == 2 * SOLVES + 2


def test_an_estimate_holds_no_signal_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    analysis = {"kind": "failure", "threshold": 1.5e-3, "method": "monte-carlo", "budget": 30}
    given = campaign(limit=None, receiver=None, analysis=analysis)
    tailwave.estimate(given)  # Pays for the imports.
    tracemalloc.start()
    result = tailwave.estimate(given)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25 * CLOCK.nbytes  # All of them would be 90 times that.
    frame = result.to_pandas()
    np.testing.assert_allclose(frame.filter(like="selected").iloc[:, 0], frame["a"] * CLOCK.max())
    del result
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_large_pattern_gives_its_worst_at_each_frequency():
    f, angle = np.linspace(1e8, 2e8, LARGE // 128), np.arange(128.0)
    field = np.random.default_rng(0).random((len(f), len(angle)))
    solver = {"kind": "python", "function": lambda a: ({"frequency": f, "phi": angle}, a * field)}
    analysis = {"kind": "failure", "threshold": 2, "method": "monte-carlo", "budget": SOLVES}
    result = tailwave.estimate(
        campaign(limit=None, receiver=None, solver=solver, analysis=analysis)
    )
    expected = np.outer(result.to_pandas()["a"], field.max(axis=1))
    np.testing.assert_allclose(result.sweeps()[1], expected)


def test_signals_that_are_told_are_scanned_once(tmp_path, scans):
    study = tailwave.Study(campaign(solver={"kind": "table"}), out=tmp_path)
    while (points := study.ask()) is not None:
        study.tell({"v": ({"time": TIME}, np.outer(points["a"], CLOCK))})
    assert study.result.status == "finished"
    assert len(scans) == len([*tmp_path.glob("signals/*.h5")]) == SOLVES


def test_a_signal_that_is_imported_twice_is_stored_and_scanned_once(tmp_path, scans, cli):
    folder, table = tmp_path / "run", tmp_path / "solve.csv"
    (a, *_) = tailwave.Study(campaign(solver={"kind": "table"}), out=folder).ask()["a"]
    rows = np.column_stack([np.full(LARGE, a), TIME, a * CLOCK])
    np.savetxt(table, rows, "%.17g", ",", header="a,Time (s),v (V)", comments="")
    assert "1 point" in cli("import", folder, table).out
    (folder / "signals/0.h5").unlink()
    assert "already stored" in cli("import", folder, table).out
    assert len(scans) == len([*folder.glob("scans/*/*.h5")]) == 1
