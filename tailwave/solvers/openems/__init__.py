"""`kind = "openems"`: FDTD, by the program openEMS on the user's XML model or script."""

import os
import re
import sys
import time
import xml.etree.ElementTree as ET
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.site import Site
from tailwave.campaign.subject import nominal_point
from tailwave.core.outcome import Outcome, SolveError
from tailwave.core.points import Point
from tailwave.solvers import process
from tailwave.solvers.files import gather, load
from tailwave.solvers.openems.model import models_in, read_model
from tailwave.solvers.openems.reading import PATTERN, is_level, read
from tailwave.solvers.openems.settings import OpenemsSettings
from tailwave.solvers.openems.signals import EXCITATION
from tailwave.solvers.patterns import check_largest, field_solver
from tailwave.solvers.scripts import Filling, filling, logged, program_of, with_modules
from tailwave.solvers.settings import find_program, refuse, settings_of
from tailwave.solvers.solver import InFolder, Solver
from tailwave.solvers.templates import template_of

# Two of its warnings only say that the duration is fixed, which is what we advise.
_WARNING = r"^(?!.*(smaller than three times|end-criteria of -\d{3})).*(Warning[:, ]|Error[:, ])"
_ENERGY = r"(?i)Energy: ~ *-?(nan|inf)"
_CURES = {
    r"'numpy' has no attribute '(float|int)'": (
        "openEMS's Python binding uses np.float, which NumPy has removed. Start the script with: "
        "import numpy as np; np.float, np.int = float, int"
    ),
    r"No module named '(openEMS|CSXCAD)'": (
        "This Python lacks openEMS's binding. For Debian's (package python3-openems), set "
        'interpreter = "/usr/bin/python3"'
    ),
}
"""For a script that fails with these words."""


@dataclass(frozen=True)
class _Openems:
    """`asked` is the name that `[output]` gives."""

    settings: OpenemsSettings
    filling: Filling
    interpreter: tuple[str, ...]
    program: str
    nf2ff: str
    asked: str | None
    site: Site | None

    def __call__(self, point: Point, folder: Path) -> Outcome:
        start = time.monotonic()

        def run(where: Path, *arguments: str) -> None:
            spent = time.monotonic() - start
            process.run(arguments, folder, self.settings.timeout, where, spent)

        self.filling.write(point, folder)
        main = folder / self.filling.templates[0].name
        models = [main]
        if self.interpreter:
            try:
                run(main.parent, *self.interpreter, os.path.join(".", main.name))
            except SolveError as error:
                cures = [cure for words, cure in _CURES.items() if logged(folder, [words])]
                raise SolveError(". ".join([str(error), *cures])) from None
            models = models_in(folder)
        if not any(folder.rglob(EXCITATION)):
            if len(models) != 1:
                raise SolveError(
                    f"the script wrote {len(models)} openEMS models. It must write one XML file or "
                    "run openEMS, in the current or the temporary folder"
                )
            threads = f"--numThreads={self.settings.threads}"
            run(models[0].parent, self.program, os.path.join(".", models[0].name), threads)
        if len(solved := list(folder.rglob(EXCITATION))) != 1:
            raise SolveError(
                f"openEMS must solve once in the solve's folder, not {len(solved)} times"
            )
        where, warnings = solved[0].parent, logged(folder, [_WARNING, _ENERGY])
        models = models or models_in(folder, b"ContinuousStructure")
        model = read_model(models[0] if len(models) == 1 else None)
        with np.errstate(all="ignore"):
            outcome = read(
                where, model, self.settings, self.asked, partial(run, where, self.nf2ff), self.site
            )
        return replace(outcome, suspect=warnings + outcome.suspect)


def build(campaign: Campaign) -> Solver:
    """Refuses a model that is no XML at the nominal point, and programs that are missing."""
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
    nf2ff = os.path.join(os.path.dirname(settings.program), "nf2ff")
    if (site := campaign.site) and site.centre:
        raise refuse(campaign, "site.centre", "openEMS turns about its dumps' middle. Remove it.")
    if settings.far_field or site:
        nf2ff = find_program(campaign, "solver.program", nf2ff, cure)
    check_largest(campaign, {"far_field": PATTERN})
    adapter = _Openems(
        settings, filled, tuple(interpreter), program, nf2ff, campaign.output.name, site
    )
    hash_keys = _hash_keys(adapter, filled.templates[0].text)
    solver = Solver(settings, campaign.output, InFolder(adapter), files, hash_keys=hash_keys)
    radius = settings.far_field
    distances = dict.fromkeys(("far_field", PATTERN), (radius, radius)) if radius else {}
    return field_solver(campaign, solver, distances, settings.hertz.tolist())


def _hash_keys(adapter: _Openems, text: str) -> dict[str, str]:
    """Earlier versions misread these: their solves of such a model must not be mixed with ours."""
    asked = adapter.asked or ""
    far = asked.startswith(("far_field", "directivity"))
    misread = {
        "the wave into a port": adapter.settings.per is None
        and is_level(asked)
        and re.search(r"port_excite|Add\w+Port\(", text),
        "walls": far and re.search(r"\bP[EM]C\b", text),
        "magnetic walls": far and re.search(r"\bPMC\b|\b[xyz]m(in|ax)=.1\b", text),
        "waveguide ports": re.search(r"ModeFunction|WaveGuidePort", text),
    }
    found = ", ".join(filter(misread.get, misread))
    return {"reading of the model": found} if found else {}
