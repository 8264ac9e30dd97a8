import importlib
import importlib.util
import inspect
import json
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

from tailwave.solvers.isolated import Isolated
from tailwave.solvers.reaper import kill_tree

STAND_IN = Path(__file__).parent / "stand_in"
HOMES = {
    "Hfss": "hfss",
    "Desktop": "desktop",
    "AedtLogger": "aedt_logger",
    "SetupHFSS": "modules.solve_setup",
    "VariableManager": "application.variables",
    "PostProcessor3D": "visualization.post.post_common_3d",
    "SolutionData": "visualization.post.solution_data",
}
VARIABLES = {"R": "50ohm", "w": "3mm", "$er": "4.4"}
Z = 30 + 2j * np.pi * np.array([10, 20, 30])


def real(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return getattr(importlib.import_module(f"ansys.aedt.core.{HOMES[name]}"), name)


@pytest.fixture
def stand_in():
    spec = importlib.util.spec_from_file_location("aedt", STAND_IN / "ansys/aedt/core/__init__.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.fixture
def hfss(solve, tmp_path):
    def hfss(fault=None, inputs=None, **keys):
        project = json.dumps({"variables": VARIABLES, "fault": fault, "diary": str(diary)})
        solver = {"kind": "hfss", "project": "p.aedt", "expression": "S(1,1)", "retries": 0, **keys}
        outcome = solve(solver, {"R": (20, 40, "ohm"), **(inputs or {})}, {"p.aedt": project})
        assert (tmp_path / "p.aedt").read_text() == project
        return outcome, diary.read_text().splitlines()

    diary = tmp_path / "diary"
    return hfss


@pytest.fixture
def in_process(stand_in, monkeypatch):
    stand_in.SolutionData = real("SolutionData")
    monkeypatch.setattr(sys.modules["ansys.aedt.core"], "Hfss", stand_in.Hfss)
    monkeypatch.setattr(Isolated, "__call__", lambda self, *arguments: self.run(*arguments))


@pytest.mark.parametrize("name", HOMES)
def test_stand_in_has_the_signatures_of_pyaedt(stand_in, name):
    def parameters(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    members = {
        n: m for n, m in vars(getattr(stand_in, name)).items() if n[0] != "_" or n == "__init__"
    }
    assert members
    for member, ours in members.items():
        theirs = getattr(real(name), member)
        if isinstance(ours, property):
            assert isinstance(theirs, property)
        else:
            assert parameters(ours) == parameters(theirs)


@pytest.mark.usefixtures("in_process")
def test_sets_solves_reads_and_releases(hfss):
    expressions = {"z": "Z(1,1)", "loss": "dB(S(1,1))"}
    outcome, diary = hfss(
        inputs={"w": {"value": 100, "unit": "mil"}, "er": 3.5}, expression=expressions
    )
    assert diary[1:] == ["analysed {'R': '30.0ohm', 'w': '2.54mm', '$er': '3.5'}", "released"]
    np.testing.assert_allclose(outcome.outputs["z"].frequency, [1e9, 2e9, 3e9])
    np.testing.assert_allclose(outcome.outputs["z"].values, Z)
    np.testing.assert_allclose(
        10 ** (outcome.outputs["loss"].values / 20), abs((Z - 50) / (Z + 50))
    )
    assert outcome.units == {"z": "ohm", "loss": "dB"}


@pytest.mark.usefixtures("in_process")
def test_unconverged_solve_is_suspect(hfss):
    outcome, _ = hfss("passes", sweep="LastAdaptive", expression="Z(1,1)")
    assert outcome.outputs == {"Z(1,1)": pytest.approx(Z[1])}
    assert outcome.suspect == ("HFSS did not converge",)


@pytest.mark.usefixtures("in_process")
def test_design_with_no_port_quantities_is_read(hfss):
    outcome, _ = hfss("no ports", sweep="LastAdaptive", expression="Z(1,1)")
    assert outcome.outputs == {"Z(1,1)": pytest.approx(Z[1])}


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"design": "Patch"}, "designs are HFSSDesign1"),
        ({"setup": "Setup2"}, "Did you mean 'Setup1'"),
        ({"sweep": "Swep"}, "Did you mean 'Sweep'"),
        ({"expression": "S(2,1)"}, "no data for 'S(2,1)'"),
        ({"inputs": {"ww": 1}}, "Did you mean 'w'"),
        ({"inputs": {"w": 1}}, "Declare the input's unit"),
        ({"fault": "locked"}, "set to 30.0ohm, and reads back as 50ohm"),
        ({"fault": "mesh"}, "did not solve Setup1"),
        ({"fault": "raises"}, "the connection was lost"),
    ],
)
def test_silent_failure_is_caught_and_the_desktop_released(hfss, keys, reason):
    outcome, diary = hfss(**keys)
    assert reason in outcome.error
    assert diary[-1] == "released"


def test_desktop_that_waits_on_a_dialog_is_ended(hfss, monkeypatch, gone, tmp_path):
    monkeypatch.syspath_prepend(STAND_IN)
    with ThreadPoolExecutor() as pool:
        solving, written = pool.submit(hfss, "dialog"), tmp_path / "diary"
        while not (solving.done() or (written.exists() and "analysed" in written.read_text())):
            time.sleep(0.05)
        # What a timeout does, at a moment that does not depend on this machine's speed.
        desktop = int(written.read_text().split()[1])
        kill_tree(psutil.Process(desktop).ppid())
        outcome, _ = solving.result()
    assert "signal 9" in outcome.error
    assert gone([desktop])


def test_one_seat_by_default(make):
    solver = make(
        {"kind": "hfss", "project": "p.aedt", "expression": "S(1,1)"}, files={"p.aedt": ""}
    )
    assert solver.seats == 1
