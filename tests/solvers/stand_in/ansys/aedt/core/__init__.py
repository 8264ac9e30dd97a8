"""Stands in for PyAEDT, with its signatures and its habit of failing in silence.

A project is a JSON file. It models a resistor R in series with 10 nH, against 50 ohm, which
radiates R/50 V · sin θ · (2 + cos φ) at 1 GHz. `fault` names a misbehaviour, and each step is
appended to the file `diary`.
"""

import json
import os
import re
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np


class Hfss:
    def __init__(
        self,
        project=None,
        design=None,
        solution_type=None,
        setup=None,
        version=None,
        non_graphical=False,
        new_desktop=False,
        close_on_exit=False,
        student_version=False,
        machine="",
        port=0,
        aedt_process_id=None,
        remove_lock=False,
    ):
        assert non_graphical
        assert new_desktop
        self._path = Path(project)
        self._project = json.loads(self._path.read_text())
        self._fault = self._project.get("fault")
        self._design = design or "HFSSDesign1"
        self._solved = set()
        self._process, self._pid = None, os.getenv("PYAEDT_PROCESS_ID") or self._project.get("pid")
        if self._fault == "layout" and not design:
            self._design = "HFSS_EMPTY"
        if os.getenv("PYAEDT_DESKTOP_PORT") or self._fault == "attaches":
            self._note(f"attached, to close on exit: {bool(close_on_exit)}")
        else:
            self._process = subprocess.Popen(["sleep", "60"], start_new_session=True)
            self._pid = self._process.pid
            self._note(f"opened {self._pid}")

    def _note(self, step):
        if "diary" in self._project:
            with open(self._project["diary"], "a") as diary:
                print(step, file=diary)

    @property
    def desktop_class(self):
        return Desktop(self)

    @property
    def logger(self):
        return AedtLogger(self)

    @property
    def variable_manager(self):
        return VariableManager(self)

    @property
    def post(self):
        return PostProcessor3D(self)

    @property
    def design_list(self):
        return sorted({"HFSSDesign1", self._design})

    @property
    def setup_names(self):
        return ["Setup1"] if self._design == "HFSSDesign1" else []

    @property
    def existing_analysis_sweeps(self):
        return ["Setup1 : LastAdaptive", "Setup1 : Sweep"]

    def get_setup(self, name):
        return SetupHFSS(self, name)

    def analyze(
        self,
        setup=None,
        cores=None,
        tasks=None,
        gpus=None,
        acf_file=None,
        use_auto_settings=True,
        solve_in_batch=False,
        machine="localhost",
        run_in_thread=False,
        revert_to_initial_mesh=False,
        blocking=True,
    ):
        self._path.write_text(json.dumps(self._project))
        self._note(f"analysed {self._project['variables']}")
        if self._fault == "dialog":
            time.sleep(60)
        if self._fault == "raises":
            raise RuntimeError("the connection was lost")
        if self._fault not in ("mesh", "talkative") and self._resistance > 0:
            self._solved.add(setup)
        return True

    @property
    def _resistance(self):
        return float(self._project["variables"]["R"].removesuffix("ohm"))

    def release_desktop(self, close_projects=True, close_desktop=True):
        self._note("released" if close_desktop or close_projects else "left")
        if close_desktop:
            os.kill(int(self._pid), 9)
            if self._process:
                self._process.wait()
        return True

    def close_project(self, name=None, save=True):
        self._note("closed the project")
        return True

    @property
    def field_setups(self):
        kinds = self._project.get("contexts") or {"3D": "FarFieldSphere", "Box": "NearFieldBox"}
        return [SimpleNamespace(name=name, type=kind) for name, kind in kinds.items()]

    @property
    def available_variations(self):
        return AvailableVariations(self)


class _Part:
    def __init__(self, app, name=None):
        self._app, self._name = app, name


class Desktop(_Part):
    @property
    def aedt_process_id(self):
        return int(self._app._pid)

    @property
    def launched_by_pyaedt(self):
        return self._app._process is not None


class AvailableVariations(_Part):
    def nominal_variation(self, dependent_params=True, expressions=False):
        return dict(self._app._project["variables"])


class AedtLogger(_Part):
    def get_messages(self, project_name=None, design_name=None, level=0, aedt_messages=False):
        warnings = ["Adaptive Passes did not converge"] * (self._app._fault == "passes")
        warnings += {f"Warning {n:02}" for n in range(40) if self._app._fault == "talkative"}
        errors = [] if self._app._solved else ["Mesh generation failed"]
        return SimpleNamespace(warning_level=warnings, error_level=errors)


class SetupHFSS(_Part):
    @property
    def is_solved(self):
        if self._app._fault == "no ports":
            raise IndexError("list index out of range")
        return self._name in self._app._solved


class VariableManager(_Part):
    @property
    def independent_variable_names(self):
        return list(self._app._project["variables"])

    def set_variable(
        self,
        name,
        expression=None,
        read_only=False,
        hidden=False,
        description=None,
        sweep=True,
        overwrite=True,
        is_post_processing=False,
        circuit_parameter=True,
    ):
        if self._app._fault != "locked":
            self._app._project["variables"][name] = expression
        return True

    def get_expression(self, name):
        return self._app._project["variables"].get(name, False)


class PostProcessor3D(_Part):
    def get_solution_data(
        self,
        expressions=None,
        setup_sweep_name=None,
        domain=None,
        variations=None,
        primary_sweep_variable=None,
        report_category=None,
        context=None,
        subdesign_id=None,
        polyline_points=1001,
        math_formula=None,
    ):
        if expressions in ("rETotal", "Radiated"):
            return self._far_field(expressions, variations or {})
        if not re.fullmatch(r"[SZ]\(1,1\)|dB\(S\(1,1\)\)", expressions):
            return False
        gigahertz = np.array([1.0, 2.0, 3.0] if setup_sweep_name.endswith("Sweep") else [2.0])
        Z = self._app._resistance + 2j * np.pi * gigahertz * 10
        S = (Z - 50) / (Z + 50)
        values = {"Z": Z, "S": S, "d": 20 * np.log10(abs(S))}[expressions[0]]
        unit = "ohm" if expressions[0] == "Z" else ""
        return SolutionData([Report(expressions, {"Freq": gigahertz}, values, unit)])

    def _far_field(self, expression, variations):
        """An angle that is not asked for keeps its first value. Small values come in mV."""
        step = self._app._project.get("step", 30)
        sweeps = {"Theta": np.arange(0, 181, step), "Phi": np.arange(0, 360, step)}
        sweeps = {n: at if variations.get(n) == ["All"] else at[:1] for n, at in sweeps.items()}
        sweeps["Freq"] = np.array([1.0, 2.0])
        f, phi, theta = np.meshgrid(*reversed(sweeps.values()), indexing="ij")
        volts = self._app._resistance / 50 * f * np.sin(np.radians(theta))
        volts = (volts * (2 + np.cos(np.radians(phi)))).ravel()
        values, unit = (volts, "V") if volts.max() >= 1 else (1e3 * volts, "mV")
        return SolutionData([Report(expression, sweeps, values, unit)])


class Report:
    """What AEDT itself hands to PyAEDT. The first of the `sweeps` runs fastest."""

    def __init__(self, expression, sweeps, values, unit):
        self.GetDataExpressions = lambda: [expression]
        self.GetDataUnits = lambda name: unit
        self.GetSweepNames = lambda: list(sweeps)
        self.GetSweepUnits = lambda name: "GHz" if name == "Freq" else "deg"
        self.GetSweepValues = lambda name, si: sweeps[name]
        self.GetDesignVariableNames = lambda: ["R"]
        self.GetDesignVariableValue = lambda name, si: 50.0
        self.GetDesignVariableUnits = lambda name: "ohm"
        self.IsDataComplex = lambda name: np.iscomplexobj(values)
        self.GetRealDataValues = lambda name, si: values.real
        self.GetImagDataValues = lambda name, si: values.imag


class SolutionData:
    """Quick to import. The tests that run in one process put the real class in its place."""

    def __init__(self, aedtdata):
        self._report = aedtdata[0]
        self.units_sweeps = {name: self._report.GetSweepUnits(name) for name in self.intrinsics}
        self.units_data = {name: self._report.GetDataUnits(name) for name in self.expressions}

    @property
    def expressions(self):
        return self._report.GetDataExpressions()

    @property
    def intrinsics(self):
        names = reversed(self._report.GetSweepNames())
        return {name: self._report.GetSweepValues(name, False) for name in names}

    @property
    def full_matrix_real_imag(self):
        keys = [grid.ravel() for grid in np.meshgrid(50, *self.intrinsics.values(), indexing="ij")]
        return tuple(
            {name: np.column_stack([*keys, read(name, False)]) for name in self.expressions}
            for read in (self._report.GetRealDataValues, self._report.GetImagDataValues)
        )
