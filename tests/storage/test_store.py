import errno
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import asdict

import h5py
import numpy as np
import pytest

from tailwave.core.outcome import Outcome
from tailwave.core.response import Response
from tailwave.errors import InputError, TailwaveError
from tailwave.methods.rounds import Round
from tailwave.storage import lock
from tailwave.storage.lock import Busy, driver_lock, is_driven
from tailwave.storage.store import open_store, read_store

posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")
GRID = np.array([1e6, 2e6, 3e6])
OUTCOMES = [
    Outcome({"I": 0.1 + 0.2, "Z/in": 50 - 3j}, {"I": "µA", "Z/in": ""}, seconds=1.5),
    Outcome(
        {"I": Response.sweep(GRID, np.array([1j, 2, np.nan]))}, suspect=("thick wire",), log="é\n"
    ),
    Outcome({"I": Response.sweep(GRID[:2], np.array([1.0, 2.0]))}, {"I": "A"}),
    Outcome({"I": float("inf")}, error="exit 3\x00", folder="/a b", log="x" * 70_000, attempts=2),
    Outcome(error=""),
]
STATE = {
    "table": np.arange(6).reshape(2, 3),
    "scalar": np.array(np.inf),
    "empty": np.empty((0, 4)),
    "mask": np.array([True, False]),
    "flag": np.array(True),
}


def points(size, start=0):
    return Round("random", "Pourquoi pas…", np.arange(start, start + size)[:, None] * [1.0, 2.0])


def fill(folder, size=8, save=True):
    with open_store(folder) as store:
        store.add_round(points(size))
        store.save()
        for key in range(size):
            store.record(key, Outcome({"y": float(key)}))
        if save:
            store.save()


def values(folder):
    return {key: outcome.outputs["y"] for key, outcome in read_store(folder).outcomes.items()}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("folded", [False, True])
def test_everything_comes_back_from_a_moved_folder(tmp_path, folded):
    drawn = Round("strata", "Pourquoi pas…", points(5).x, np.full(5, 0.2), STATE)
    with open_store(tmp_path / "a") as store:
        store.campaign = {"name": "é" * 40_000}
        store.add_round(drawn)
        store.save()
        for key in (3, 0, 4, 2, 1):
            store.record(key, OUTCOMES[key])
        if folded:
            store.save()
    moved = read_store(shutil.move(tmp_path / "a", tmp_path / "é b"))
    assert set(contents(moved.folder)) == {"campaign.h5"} | (
        set() if folded else {"campaign.journal"}
    )
    assert moved.campaign == store.campaign
    np.testing.assert_equal(asdict(moved.rounds[0]), asdict(drawn))
    assert [(a.shape, a.dtype) for a in moved.rounds[0].state.values()] == [
        (a.shape, a.dtype) for a in STATE.values()
    ]
    for key, outcome in enumerate(OUTCOMES):
        np.testing.assert_equal(asdict(moved.outcomes[key]), asdict(outcome))


def test_the_file_is_plain_hdf5(tmp_path):
    fill(tmp_path, 3)
    with h5py.File(tmp_path / "campaign.h5") as file:
        assert file.attrs["format"] == 3
        assert file["rounds/1/x"][...].tolist() == [[0, 0], [1, 2], [2, 4]]
        assert file["rounds/1/solves/outputs/1/value"][...].tolist() == [0, 1, 2]


def test_a_journal_cut_at_any_byte_keeps_every_whole_solve(tmp_path):
    fill(tmp_path, 2, save=False)
    journal = tmp_path / "campaign.journal"
    whole = journal.read_bytes()
    ends = [whole.index(b"\n", 1), len(whole)]
    for size in {*range(0, len(whole), 7), *ends, *(end - 1 for end in ends)}:
        journal.write_bytes(whole[:size])
        assert values(tmp_path) == {key: key for key, end in enumerate(ends) if end <= size}


def test_a_torn_line_does_not_spoil_the_next(tmp_path):
    fill(tmp_path, 3, save=False)
    journal = tmp_path / "campaign.journal"
    journal.write_bytes(journal.read_bytes()[:-20] + b"\0" * 50)
    with open_store(tmp_path) as store:
        assert set(store.outcomes) == {0, 1}
        store.record(2, Outcome({"y": 7.0}))
    assert values(tmp_path) == {0: 0, 1: 1, 2: 7}


def test_a_kill_at_any_step_of_a_save_loses_nothing(tmp_path, monkeypatch):
    folder, copies = tmp_path / "run", []
    fill(folder, save=False)

    def copying(real):
        def call(*arguments, **options):
            copies.append(shutil.copytree(folder, tmp_path / str(len(copies))))
            return real(*arguments, **options)

        return call

    with open_store(folder) as store, monkeypatch.context() as patch:
        for name in ("fsync", "replace", "unlink"):
            patch.setattr(os, name, copying(getattr(os, name)))
        store.add_round(points(2, 8))
        store.save()
    assert {len(read_store(copy).rounds) for copy in copies} == {1, 2}
    for copy in copies:
        with open_store(copy) as store:
            store.save()
        assert values(copy) == {key: key for key in range(8)}
        assert set(contents(copy)) == {"campaign.h5"}


def test_an_old_journal_never_undoes_a_repaired_solve(tmp_path):
    with open_store(tmp_path) as store:
        store.add_round(points(1))
        store.save()
        store.record(0, Outcome(error="crash"))
        old = (tmp_path / "campaign.journal").read_bytes()
        store.record(0, Outcome({"y": 1.0}))
        store.save()
    (tmp_path / "campaign.journal").write_bytes(old)
    assert values(tmp_path) == {0: 1}


@posix
def test_a_full_disk_stops_clearly_and_loses_nothing(tmp_path):
    import resource

    limits, stored = resource.getrlimit(resource.RLIMIT_FSIZE), []

    def record_all(store):
        for key in range(50):
            store.record(key, Outcome({"y": float(key)}))
            stored.append(key)

    with open_store(tmp_path) as store:
        store.add_round(points(50))
        store.save()
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        try:
            with pytest.raises(TailwaveError, match=r"campaign\.journal cannot be written"):
                record_all(store)
            with pytest.raises(TailwaveError, match=r"campaign\.h5 cannot be written"):
                store.save()
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert 0 < len(stored) < 50
    assert list(values(tmp_path)) == stored
    assert set(contents(tmp_path)) == {"campaign.h5", "campaign.journal"}


def test_damage_anywhere_is_harmless_or_named(tmp_path):
    fill(tmp_path, 40)
    path, expected, named = tmp_path / "campaign.h5", read_store(tmp_path), 0
    whole = path.read_bytes()
    rng = np.random.default_rng(0)
    for position in rng.integers(len(whole), size=150):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 16]) + whole[position + 1 :])
        try:
            found = read_store(tmp_path)
        except TailwaveError:
            named += 1
        else:
            assert found.outcomes == expected.outcomes
            assert found.notes == expected.notes
            np.testing.assert_equal(asdict(found.rounds[0]), asdict(expected.rounds[0]))
    assert named > 20


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_cut_file_is_refused_and_left_untouched(tmp_path, share):
    fill(tmp_path, save=False)
    path = tmp_path / "campaign.h5"
    os.truncate(path, int(share * path.stat().st_size))
    before = contents(tmp_path)
    with pytest.raises(TailwaveError, match="is damaged"), open_store(tmp_path):
        pass
    assert contents(tmp_path) == before


def test_a_newer_format_is_refused_and_left_untouched(tmp_path):
    fill(tmp_path)
    with h5py.File(tmp_path / "campaign.h5", "r+") as file:
        file.attrs["format"] = 4
    before = contents(tmp_path)
    with pytest.raises(InputError, match="format 4, from a newer tailwave"), open_store(tmp_path):
        pass
    assert contents(tmp_path) == before


def test_a_journal_is_not_joined_to_another_store(tmp_path):
    fill(tmp_path, save=False)
    (tmp_path / "campaign.h5").unlink()
    with pytest.raises(TailwaveError, match=r"but no campaign\.h5"), open_store(tmp_path):
        pass


DRIVER = """
import pathlib, sys
from tailwave.storage.lock import driver_lock
with driver_lock(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@posix
@pytest.mark.parametrize("has_locks", [True, False])
def test_a_live_driver_holds_the_folder_and_a_dead_one_does_not(tmp_path, monkeypatch, has_locks):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "no locks here")

    if not has_locks:
        monkeypatch.setattr(lock, "_take", unsupported)
    fill(tmp_path)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", DRIVER, tmp_path], **pipes) as driver:
        driver.stdout.readline()
        assert is_driven(tmp_path)
        assert len(values(tmp_path)) == 8
        with pytest.raises(Busy, match=f"process {driver.pid} on"), driver_lock(tmp_path):
            pass
        driver.send_signal(signal.SIGKILL)
    assert not is_driven(tmp_path)
    with driver_lock(tmp_path):
        assert is_driven(tmp_path)
    assert set(contents(tmp_path)) == {"campaign.h5"}
