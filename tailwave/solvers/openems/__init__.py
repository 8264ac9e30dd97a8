"""`kind = "openems"`: FDTD, by the program openEMS on the user's XML model or script."""

import os
import re
import sys
import time
import xml.etree.ElementTree as ET
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from tailwave.campaign.model import Campaign, Point, nominal_point
from tailwave.campaign.section import Section
from tailwave.campaign.units import quantity
from tailwave.errors import suggest
from tailwave.methods.arrays import Array
from tailwave.solvers import process
from tailwave.solvers.files import gather, load
from tailwave.solvers.openems import far_field
from tailwave.solvers.openems.signals import EXCITATION, ports, probes_in, read_signal
from tailwave.solvers.outcome import Outcome, SolveError, Value, sweep
from tailwave.solvers.scripts import Filling, filling, logged, program_of, with_modules
from tailwave.solvers.settings import RunSettings, find_program, refuse, settings_of
from tailwave.solvers.solver import InFolder, Solver
from tailwave.solvers.templates import template_of

# Two of its warnings only say that the duration is fixed, which is what we advise.
_WARNING = r"^(?!.*(smaller than three times|end-criteria of -\d{3})).*(Warning[:, ]|Error[:, ])"
_ENERGY = r"(?i)Energy: ~ *-?(nan|inf)"


class Range(Section):
    start: float | str
    stop: float | str
    points: int = Field(101, ge=2, le=100_000)


class OpenemsSettings(RunSettings):
    model: str | None = None
    """The XML model, as a template."""
    script: str | None = None
    """A Python or Octave script that writes the XML model, or runs openEMS itself."""
    interpreter: list[str] | str | None = None
    """What runs the script: by default this Python, or Octave for a .m file."""
    frequency: float | str | list[float | str] | Range
    """One, a list, or { start, stop, points }."""
    per: str | None = None
    """The probe that the others and the far field are divided by; by default the excitation."""
    reference: PositiveFloat = 50.0
    """The impedance of the ports, in ohm."""
    far_field: PositiveFloat | None = None
    """The radius of the sphere on which the largest far field is sought."""
    angle_step: float = Field(10.0, ge=0.5, le=45)
    """Between the directions on that sphere, in degrees."""
    threads: PositiveInt = 1
    program: str = "openEMS"

    free = RunSettings.free | {"interpreter", "threads", "program"}

    @field_validator("far_field", mode="before", json_schema_input_type=float | str)
    @classmethod
    def _metres(cls, given: object) -> object:
        return quantity(given, "m") if isinstance(given, str) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.model is None) == (self.script is None):
            raise ValueError('give either model = "model.xml" or script = "model.py".')
        if not len(self.hertz) or self.hertz[0] <= 0:
            raise ValueError('frequency must be above 0. Write it like "500 MHz".')
        return self

    @property
    def hertz(self) -> Array:
        f = self.frequency
        if isinstance(f, Range):
            return np.unique(np.linspace(quantity(f.start, "Hz"), quantity(f.stop, "Hz"), f.points))
        return np.unique([quantity(each, "Hz") for each in (f if isinstance(f, list) else [f])])


@dataclass(frozen=True)
class _Openems:
    settings: OpenemsSettings
    filling: Filling
    interpreter: tuple[str, ...]
    program: str
    nf2ff: str

    def __call__(self, point: Point, folder: Path) -> Outcome:
        start = time.monotonic()

        def run(where: Path, *arguments: str) -> None:
            spent = time.monotonic() - start
            process.run(arguments, folder, self.settings.timeout, where, spent)

        self.filling.write(point, folder)
        main = folder / self.filling.templates[0].name
        if self.interpreter:
            run(main.parent, *self.interpreter, os.path.join(".", main.name))
        if not any(folder.rglob(EXCITATION)):
            model = _written_model(folder) if self.interpreter else main
            threads = f"--numThreads={self.settings.threads}"
            run(model.parent, self.program, os.path.join(".", model.name), threads)
        if len(solved := list(folder.rglob(EXCITATION))) != 1:
            raise SolveError(
                f"openEMS must solve once in the solve's folder, not {len(solved)} times"
            )
        with np.errstate(all="ignore"):
            return self._read(solved[0].parent, run, logged(folder, [_WARNING, _ENERGY]))

    def _read(self, where: Path, run: Callable[..., None], suspect: tuple[str, ...]) -> Outcome:
        settings, f = self.settings, self.settings.hertz
        probes = probes_in(where)
        if settings.per is not None and settings.per not in probes:
            cure = suggest(settings.per, probes).rstrip(".")
            raise SolveError(f"per: the model has no probe '{settings.per}'. {cure}")
        drive = probes[settings.per] if settings.per else read_signal(where / EXCITATION)
        divisor = drive.spectrum(f)
        spectra = {name: probe.spectrum(f) / divisor for name, probe in probes.items()}
        found = [(name, spectra[name], probe.unit) for name, probe in probes.items()]
        found += ports(spectra, settings.reference)
        if settings.far_field:
            far_field.write_request(where, f, settings.far_field, settings.angle_step)
            run(where, self.nf2ff, far_field.REQUEST)
            largest, directivity = far_field.read_reply(where)
            found += [("far_field", largest / np.abs(divisor), "V/m")]
            found += [("directivity", directivity, "dBi")]
        if not found:
            raise SolveError("there is nothing to read. Add a probe, a port or far_field")
        if growing := [name for name, probe in probes.items() if probe.grows]:
            suspect += (f"the field still grows at the end, at the probe '{growing[0]}'",)
        if np.abs(divisor).min() < 1e-4 * drive.peak:
            suspect += ("the excitation has almost no energy at some of the frequencies",)
        outputs: dict[str, Value] = {
            name: sweep(f, values) if len(f) > 1 else values[0].item() for name, values, _ in found
        }
        return Outcome(outputs, {name: unit for name, _, unit in found}, suspect=suspect)


def _written_model(folder: Path) -> Path:
    models = [p for p in folder.rglob("*.xml") if re.search(rb"<openEMS\b", p.read_bytes())]
    if len(models) != 1:
        raise SolveError(
            f"the script wrote {len(models)} openEMS models. It must write one XML file or run "
            "openEMS, in the current or the temporary folder"
        )
    return models[0]


def build(campaign: Campaign) -> Solver:
    settings = settings_of(campaign, OpenemsSettings)
    key = "solver.script" if settings.script else "solver.model"
    main = load(campaign, key, settings.script or settings.model or "")
    files = gather(campaign, settings.files, with_modules(campaign, [main]))
    filled = filling(campaign, [template_of(main)], [], files)
    interpreter: list[str] = []
    if settings.script:
        default = ["octave", "--no-gui", "--quiet"] if main.name.endswith(".m") else sys.executable
        given = settings.interpreter or default
        first, *rest = [given] if isinstance(given, str) else given
        interpreter = [program_of(campaign, "solver.interpreter", first), *rest]
    else:
        try:
            ET.fromstring(
                re.sub(
                    r"<\?xml.*?\?>", "", filled.templates[0].fill(nominal_point(campaign))
                ).encode(errors="replace")
            )
        except ET.ParseError as error:
            raise refuse(campaign, key, f"{main.name} is not valid XML: {error}.") from None
    cure = "Install it (Debian package openems), or give the path of openEMS."
    program = find_program(campaign, "solver.program", settings.program, cure)
    nf2ff = os.path.join(os.path.dirname(program), "nf2ff")
    if settings.far_field:
        find_program(campaign, "solver.program", nf2ff, cure)
    adapter = _Openems(settings, filled, tuple(interpreter), program, nf2ff)
    return Solver(settings, campaign.output, InFolder(adapter), files)
