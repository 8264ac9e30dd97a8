import importlib
import importlib.util
import inspect
import json
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

from tailwave.campaign.output import Output
from tailwave.solvers.hfss.reports import unprefixed
from tailwave.solvers.isolated import Isolated
from tailwave.solvers.reaper import kill_tree
from tests.levels import select

STAND_IN = Path(__file__).parent / "stand_in"
HOMES = {
    "Hfss": "hfss",
    "Desktop": "desktop",
    "AvailableVariations": "application.analysis",
    "AedtLogger": "aedt_logger",
    "SetupHFSS": "modules.solve_setup",
    "VariableManager": "application.variables",
    "PostProcessor3D": "visualization.post.post_common_3d",
    "SolutionData": "visualization.post.solution_data",
}
VARIABLES = {"R": "50ohm", "w": "3mm", "$er": "4.4"}
TWO_SPHERES = dict.fromkeys(["Cut", "3D"], "FarFieldSphere")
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
    def hfss(fault=None, inputs=None, holds=None, output=None, **keys):
        held = {"variables": VARIABLES, "fault": fault, "diary": str(diary), **(holds or {})}
        project = json.dumps(held)
        solver = {"kind": "hfss", "project": "p.aedt", "expression": "S(1,1)", "retries": 0, **keys}
        inputs = {"R": (20, 40, "ohm"), **(inputs or {})}
        outcome = solve(solver, inputs, {"p.aedt": project}, output)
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
        ({"fault": "layout"}, "3D Layout designs are not supported"),
        ({"expression": "rETotal", "context": "3d"}, "Did you mean '3D'"),
        ({"expression": "rETotal", "holds": {"contexts": TWO_SPHERES}}, "Cut"),
        ({"expression": "NearETotal"}, "'Box' is no sphere"),
        ({"expression": "Radiated"}, "Set category"),
        ({"fault": "mesh"}, "did not solve Setup1"),
        ({"fault": "raises"}, "the connection was lost"),
    ],
)
def test_silent_failure_is_caught_and_the_desktop_released(hfss, keys, reason):
    outcome, diary = hfss(**keys)
    assert reason in outcome.error
    assert diary[-1] == "released"


@pytest.mark.usefixtures("in_process")
def test_among_many_messages_in_no_order_the_errors_are_kept(hfss):
    lines = hfss(fault="talkative")[0].log.splitlines()
    assert lines == [*(f"Warning {n:02}" for n in range(18, -1, -1)), "Mesh generation failed"]


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize(
    ("ohms", "keys"),
    [
        (30, {}),
        (3, {"expression": "Radiated", "category": "Far Fields", "context": "3D"}),
        (30, {"holds": {"step": 2}}),
        (30, {"holds": {"step": 2}, "output": {"at": {"Theta": 30}}}),
    ],
)
def test_a_far_field_has_every_angle_and_one_unit(hfss, ohms, keys):
    outcome, _ = hfss(inputs={"R": (ohms - 1, ohms + 1, "ohm")}, **{"expression": "rETotal"} | keys)
    ((name, value),) = outcome.outputs.items()
    assert outcome.units == {name: "V"}
    assert select([outcome], Output(band=(0.9e9, 1.1e9))) == pytest.approx([3 * ohms / 50])
    if len(keys) == 1:
        assert value.values.size <= 16
    else:
        chosen = Output(at={"Theta": 30, "Phi": 90}, reduce="min")
        assert select([outcome], chosen) == pytest.approx([ohms / 50])


def test_units_are_read_as_pyaedt_lists_them():
    real("Hfss")
    table = sys.modules["ansys.aedt.core.generic.constants"].AEDT_UNITS
    ours = {"None": "", "Voltage": "V", "Current": "A", "Resistance": "ohm", "Conductance": "S"}
    ours |= {"Capacitance": "F", "Inductance": "H", "E-field": "V/m", "H-field": "A/m"}
    for kind, unit in (ours | {"J-field": "A/m^2", "B-field": "T"}).items():
        for name, factor in table[kind].items():
            assert unprefixed(name) == ((1, name) if name.startswith("dB") else (factor, unit))


@pytest.mark.usefixtures("in_process")
def test_the_users_desktop_is_never_taken_or_ended(hfss, monkeypatch):
    with subprocess.Popen(["sleep", "60"], start_new_session=True) as users:
        try:
            monkeypatch.setenv("PYAEDT_DESKTOP_PORT", "50051")
            monkeypatch.setenv("PYAEDT_PROCESS_ID", str(users.pid))
            assert hfss()[0].error is None
            outcome, diary = hfss("attaches", holds={"pid": users.pid})
            assert "already running" in outcome.error
            assert diary[3:] == ["attached, to close on exit: False", "closed the project", "left"]
            assert users.poll() is None
        finally:
            users.kill()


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
