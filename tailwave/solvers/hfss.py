"""`kind = "hfss"`: Ansys HFSS through PyAEDT, on a copy of the project in a process per solve."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from tailwave.campaign.model import Campaign, Point
from tailwave.campaign.units import check_unit, convert, quantity
from tailwave.errors import InputError, suggest
from tailwave.solvers.files import gather, load
from tailwave.solvers.isolated import Isolated
from tailwave.solvers.outcome import Outcome, SolveError, Value, sweep
from tailwave.solvers.process import guarded
from tailwave.solvers.settings import RunSettings, check_number, refuse, settings_of
from tailwave.solvers.solver import InFolder, Solver

# Values are sent in these units, as AEDT spells them: its "m" is a prefix, and no metre.
_SENT = {
    "mm": "mm", "deg": "deg", "Hz": "Hz", "ohm": "ohm", "H": "H", "F": "F", "V": "V", "A": "A",
    "W": "W", "s": "s", "S/m": "", "": "",
}  # fmt: skip
_AEDT_MEGA = re.compile(r"(?i)^meg(?=ohm|[VAW]$)")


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
    """The sphere or line of a field report."""
    version: str | None = None
    """Of AEDT, such as "2025.2"."""
    cores: PositiveInt | None = None
    seats: PositiveInt = 1
    """The most solves at a time: each holds a licence."""
    timeout: float = Field(86_400.0, gt=0)
    """A desktop that waits on a dialog would hold its licence for ever."""

    free = RunSettings.free | {"cores"}


@dataclass(frozen=True)
class _Hfss:
    """`units` has, for each input with a unit, that one and the one that it is sent in."""

    settings: HfssSettings
    project: str
    units: Mapping[str, tuple[str, str]]

    def __call__(self, point: Point, folder: Path) -> Outcome:
        from ansys.aedt.core import Hfss

        app = Hfss(
            project=str(folder / self.project),
            design=self.settings.design,
            version=self.settings.version,
            non_graphical=True,
            new_desktop=True,
            close_on_exit=True,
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
        if not setups:  # PyAEDT makes an empty design for a name that it does not find.
            designs = ", ".join(app.design_list)
            raise SolveError(f"the design has no setup. The project's designs are {designs}")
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
        messages = [*said.warning_level, *said.error_level]
        if not (analysed and _is_solved(app.get_setup(setup))):
            raise SolveError(f"HFSS did not solve {setup}", "\n".join(messages[-20:]))
        given = settings.expression
        outputs, units = {}, {}
        for name, expression in ({given: given} if isinstance(given, str) else given).items():
            outputs[name], unit = self._read(app, expression, f"{setup} : {swept}")
            with suppress(InputError):
                units[name] = check_unit(unit)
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
        sent = f"{value!r}{_SENT[unit]}"
        accepted = variables.set_variable(variable, expression=sent)
        back = str(variables.get_expression(variable))
        with suppress(InputError):
            if accepted and math.isclose(quantity(back, unit), value, rel_tol=1e-9):
                return
        raise SolveError(f"'{variable}' was set to {sent}, and reads back as {back}")

    def _read(self, app: Any, expression: str, solution: str) -> tuple[Value, str]:
        data = app.post.get_solution_data(
            expressions=expression,
            setup_sweep_name=solution,
            report_category=self.settings.category,
            context=self.settings.context,
        )
        if not data or expression not in data.expressions:
            raise SolveError(f"HFSS has no data for '{expression}' in {solution}")
        axes = {name: values for name, values in data.intrinsics.items() if len(values) > 1}
        if others := [name for name in axes if name != "Freq"]:
            raise SolveError(
                f"'{expression}' varies with {others[0]}. Use a quantity with one value at each "
                "frequency, such as PeakGain"
            )
        axis = "Freq" if axes else None
        f, real = data.get_expression_data(expression, formula="real", sweeps=axis)
        _, imag = data.get_expression_data(expression, formula="imag", sweeps=axis)
        values = np.ravel(real + 1j * imag if np.any(imag) else real)
        unit = _AEDT_MEGA.sub("M", data.units_data.get(expression) or "").replace(
            "_per_meter", "/m"
        )
        unit = unit or ("dB" if re.match(r"(?i)dB\w*\(", expression) else "")
        if not values.size:
            raise SolveError(f"HFSS has no data for '{expression}' in {solution}")
        if not axes:
            return values[0].item(), unit
        hertz = convert(np.ravel(f).astype(float), data.units_sweeps["Freq"], "Hz")
        return sweep(hertz, values), unit


def _is_solved(setup: Any) -> bool:
    """PyAEDT looks at the first port quantity, and a design lit by a plane wave may have none.
    Reading the result then tells, since the copy of the project has no earlier solution."""
    try:
        return bool(setup.is_solved)
    except IndexError:
        return True


def build(campaign: Campaign) -> Solver:
    settings = settings_of(campaign, HfssSettings)
    project = load(campaign, "solver.project", settings.project)
    if not (find_spec("ansys") and find_spec("ansys.aedt")):
        raise refuse(campaign, "solver.kind", "needs PyAEDT. Run: pip install 'tailwave[hfss]'")
    units = {}
    for name, entry in campaign.inputs.items():
        check_number(campaign, name)
        if entry.unit is not None:
            units[name] = entry.unit, _sent_unit(campaign, name, entry.unit)
    work = InFolder(Isolated(_Hfss(settings, project.name, units), settings.timeout))
    return Solver(settings, campaign.output, work, gather(campaign, settings.files, [project]))


def _sent_unit(campaign: Campaign, name: str, declared: str) -> str:
    for unit in _SENT:
        with suppress(InputError):
            convert(1.0, declared, unit)
            return unit
    fault = f"'{declared}' cannot be sent to HFSS. Remove the unit, and give the value in SI."
    raise refuse(campaign, f"inputs.{name}.unit", fault)
