"""`kind = "hfss"`: Ansys HFSS through PyAEDT, on a copy of the project in a process per solve."""

import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

from pydantic import PositiveFloat, PositiveInt

from tailwave.campaign.model import Campaign
from tailwave.campaign.schema import given_in
from tailwave.core.outcome import Outcome, SolveError
from tailwave.core.points import Point
from tailwave.core.units import convert, measures, quantity
from tailwave.core.units.spelling import for_solver
from tailwave.errors import InputError, suggest
from tailwave.solvers.files import gather, load
from tailwave.solvers.hfss.reports import Report
from tailwave.solvers.isolated import Isolated
from tailwave.solvers.process import guarded
from tailwave.solvers.settings import RunSettings, check_number, refuse, settings_of
from tailwave.solvers.solver import InFolder, Solver

_SENT = ("mm", "deg", "Hz", "ohm", "H", "F", "V", "A", "W", "s", "S/m", "")
"""The units in which values are sent."""
_ATTACHING = ("PYAEDT_DESKTOP_PORT", "PYAEDT_PROCESS_ID")
"""Set for scripts that AEDT starts. With them PyAEDT takes that desktop, despite `new_desktop`."""
_LOG_MESSAGES = 20
"""Of HFSS's errors and then its warnings, which are stored with a failure."""


class HfssSettings(RunSettings):
    project: str
    """The .aedt file. Each input sets the design or project variable of its name."""
    design: str | None = None
    setup: str | None = None
    """Needed when the design has several."""
    sweep: str | None = None
    """By default the setup's first sweep, or else its last adaptive pass."""
    expression: str | dict[str, str]
    """Such as "S(1,1)", or a table of them by the names of the outputs."""
    category: str | None = None
    """The report category, such as "Far Fields"."""
    context: str | None = None
    """The sphere, rectangle, line or point of a field report, if the design has several."""
    version: str | None = None
    """Of AEDT, such as "2025.2"."""
    cores: PositiveInt | None = None
    seats: PositiveInt = 1
    """The most solves at a time: each holds a licence."""
    timeout: Annotated[PositiveFloat, given_in("s")] = 86_400.0
    """A desktop that waits on a dialog would hold its licence for ever."""

    free = RunSettings.free | {"cores"}


@dataclass(frozen=True)
class _Hfss:
    """`units` has, for each input with a unit, that one and the one that it is sent in.

    `whole` keeps every sample of a field report, for `at` in `[output]` to choose among.
    """

    settings: HfssSettings
    project: str
    units: Mapping[str, tuple[str, str]]
    whole: bool

    def __call__(self, point: Point, folder: Path) -> Outcome:
        for name in (*_ATTACHING, *["PYAEDT_DESKTOP_VERSION"] * bool(self.settings.version)):
            os.environ.pop(name, None)
        from ansys.aedt.core import Hfss

        app = Hfss(
            project=str(folder / self.project),
            design=self.settings.design,
            version=self.settings.version,
            non_graphical=True,
            new_desktop=True,
            # With None, PyAEDT closes at exit only a desktop that it has started.
            close_on_exit=None,  # type: ignore[arg-type, unused-ignore]
        )
        if not app.desktop_class.launched_by_pyaedt:
            with suppress(Exception):
                app.close_project(save=False)
            app.release_desktop(close_projects=False, close_desktop=False)
            raise SolveError(
                "PyAEDT took a desktop that was already running, which was left as it is. "
                "Start tailwave from a terminal, outside AEDT"
            )
        with guarded(app.desktop_class.aedt_process_id):
            try:
                return self._solve(app, point)
            finally:
                # The result stands even if the desktop does not close: it is ended next.
                with suppress(Exception):
                    app.release_desktop(close_projects=True, close_desktop=True)

    def _solve(self, app: Any, point: Point) -> Outcome:
        settings = self.settings
        setups = list(app.setup_names)
        if not setups:  # PyAEDT makes an empty design where it finds none of its kind.
            designs = ", ".join(app.design_list)
            raise SolveError(
                f"the design has no setup. The project's designs are {designs}. "
                "HFSS 3D Layout designs are not supported, and are passed over"
            )
        setup = settings.setup or (setups[0] if len(setups) == 1 else "")
        if setup not in setups:
            raise SolveError(f"setup: '{setup}' is not in the design. {suggest(setup, setups)}")
        solutions = [s for s in app.existing_analysis_sweeps if s.startswith(f"{setup} : ")]
        sweeps = [solution.partition(" : ")[2] for solution in solutions]
        swept = settings.sweep or next(iter(sweeps[1:] or sweeps), "LastAdaptive")
        if swept not in sweeps:
            raise SolveError(f"sweep: '{swept}' is not in {setup}. {suggest(swept, sweeps)}")
        for name, value in point.items():
            self._set(app.variable_manager, name, float(value))
        analysed = app.analyze(setup=setup, cores=settings.cores)
        said = app.logger.get_messages(level=1, aedt_messages=True)
        # PyAEDT passes them through a set, so their order means nothing.
        messages = [*sorted(said.error_level), *sorted(said.warning_level)]
        if not (analysed and _is_solved(app.get_setup(setup))):
            # A log is shown by its end, so the errors go there.
            log = "\n".join(reversed(messages[:_LOG_MESSAGES]))
            raise SolveError(f"HFSS did not solve {setup}", log)
        given = settings.expression
        outputs, units = {}, {}
        report = Report(f"{setup} : {swept}", settings.category, settings.context, self.whole)
        for name, expression in ({given: given} if isinstance(given, str) else given).items():
            outputs[name], units[name] = report.read(app, expression)
        unconverged = any(re.search(r"(?i)not converge", message) for message in messages)
        return Outcome(outputs, units, suspect=("HFSS did not converge",) * unconverged)

    def _set(self, variables: Any, name: str, value: float) -> None:
        known = variables.independent_variable_names
        variable = name if name in known else f"${name}"
        if variable not in known:
            raise SolveError(
                f"the design has no independent variable '{name}'. {suggest(name, known)}"
            )
        if name in self.units:
            declared, unit = self.units[name]
            value = convert(value, declared, unit)
        else:
            unit = ""
            # A bare number would be taken for metres or radians.
            if re.fullmatch(
                r"[-+.\deE]+\s*[a-zA-Z_]{2,}", old := str(variables.get_expression(variable))
            ):
                raise SolveError(f"'{name}' is {old} in the design. Declare the input's unit")
        sent = f"{value!r}{for_solver(unit, aedt=True)}"
        accepted = variables.set_variable(variable, expression=sent)
        back = str(variables.get_expression(variable))
        with suppress(InputError):
            if accepted and math.isclose(quantity(back, unit), value, rel_tol=1e-9):
                return
        raise SolveError(f"'{variable}' was set to {sent}, and reads back as {back}")


def _is_solved(setup: Any) -> bool:
    """PyAEDT looks at the first port quantity, and a design lit by a plane wave may have none.
    Reading the result then tells, since the copy of the project has no earlier solution."""
    try:
        return bool(setup.is_solved)
    except IndexError:
        return True


def build(campaign: Campaign) -> Solver:
    """Refuses inputs that cannot be sent. What the project holds is known only in a solve."""
    settings = settings_of(campaign, HfssSettings)
    project = load(campaign, "solver.project", settings.project)
    if not (find_spec("ansys") and find_spec("ansys.aedt")):
        raise refuse(campaign, "solver.kind", "needs PyAEDT. Run: pip install 'tailwave[hfss]'")
    units = {}
    for name, entry in campaign.inputs.items():
        check_number(campaign, name)
        if entry.unit is not None:
            units[name] = entry.unit, _sent_unit(campaign, name, entry.unit)
    adapter = _Hfss(settings, project.name, units, whole=campaign.output.at is not None)
    work = InFolder(Isolated(adapter, settings.timeout))
    return Solver(settings, campaign.output, work, gather(campaign, settings.files, [project]))


def _sent_unit(campaign: Campaign, name: str, declared: str) -> str:
    for unit in _SENT:
        if measures(declared, unit):
            return unit
    fault = f"'{declared}' cannot be sent to HFSS. Remove the unit, and give the value in SI."
    raise refuse(campaign, f"inputs.{name}.unit", fault)
