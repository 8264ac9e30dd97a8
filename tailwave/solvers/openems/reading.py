"""The outputs of an openEMS solve, from the files that it left."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from tailwave.campaign.site import Site
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, SolveError, Value, samples, sweep
from tailwave.core.response import FREQUENCY, Axis
from tailwave.errors import suggest
from tailwave.solvers.openems import far_field
from tailwave.solvers.openems.model import Model
from tailwave.solvers.openems.ports import Port, parameters, ports_in, strongest, wave_impedance
from tailwave.solvers.openems.settings import OpenemsSettings
from tailwave.solvers.openems.signals import EXCITATION, Signal, probes_in, read_signal
from tailwave.solvers.openems.site import on_site
from tailwave.solvers.patterns import is_stored
from tailwave.solvers.site import with_site

PATTERN = "far_field_pattern"
_NO_ENERGY = 1e-4
"""80 dB under the peak of the drive's spectrum, a ratio is mostly the noise of single precision."""
_STEPPED = (
    "the outputs are ratios to the excitation signal, which openEMS adds once in each time step, "
    "so they change with the mesh. Set per to a probe, or fix TimeStep; for a plane wave, write "
    f'per = "{EXCITATION}"'
)


def is_level(name: str | None) -> bool:
    """Whether the output of this name depends on what it is divided by."""
    return not re.fullmatch(r"s\d+|impedance|directivity", name or "")


def read(
    where: Path,
    model: Model,
    settings: OpenemsSettings,
    asked: str | None,
    nf2ff: Callable[[str], None],
    site: Site | None = None,
) -> Outcome:
    """Of the solve in `where`. `asked` is the name in `[output]`, and `nf2ff` runs a request."""
    f, probes = settings.hertz, probes_in(where)
    spectra = {name: probe.spectrum(f) for name, probe in probes.items()}
    modal = [name for name, probe in probes.items() if probe.modal]
    guided = wave_impedance(f, settings.cutoff) if settings.cutoff else None
    ports = ports_in(spectra, modal, settings.reference, guided)
    unmatched = modal and guided is None and "reference" not in settings.model_fields_set
    if unmatched and ports and asked != "impedance":
        raise SolveError(
            "a waveguide port's impedance is not 50 ohm. Give the mode's cutoff, such as "
            'cutoff = "6.56 GHz", or a reference'
        )
    drive, suspect = _drive(where, model, settings, probes, ports)
    suspect = tuple(reason for reason in suspect if reason != _STEPPED or is_level(asked))
    found = [(name, spectra[name] / drive, probe.unit) for name, probe in probes.items()]
    found += [p for p in parameters(ports) if p[0] == "impedance" or not unmatched] if ports else []
    outputs: dict[str, Value] = {}

    def far(surface: far_field.Surface, theta: Array, phi: Array, radius: float = 1.0) -> Array:
        far_field.write_request(where, surface, f, radius, theta, phi)
        nf2ff(far_field.REQUEST)
        return np.asarray(
            far_field.read_reply(where, surface, f, theta, phi) / drive[:, None, None]
        )

    if settings.far_field or site:
        surface = far_field.surface_in(where, model.walls)
        suspect += surface.doubts
    if settings.far_field:
        angles = far_field.sphere(settings.angle_step)
        field = np.linalg.norm(far(surface, *angles, settings.far_field), axis=0)
        pattern = far_field.Pattern(*angles, field)
        grounds = sum(wall.kind == "PEC" for wall in surface.mirrors)
        found += [("far_field", field.max(axis=(1, 2)), "V/m")]
        found += [("directivity", pattern.directivity(grounds), "dBi")]
        if is_stored(PATTERN, field.size, asked):
            hertz, phi, theta = np.meshgrid(f, pattern.phi, pattern.theta, indexing="ij")
            axes = [Axis("theta", "deg", theta), Axis("phi", "deg", phi)]
            outputs[PATTERN] = samples(axes + [Axis(FREQUENCY, "Hz", hertz)] * (len(f) > 1), field)
    if not (found or site):
        raise SolveError("there is nothing to read. Add a probe, a port or far_field")
    if growing := [name for name, probe in probes.items() if probe.grows]:
        suspect += (f"the field still grows at the end, at the probe '{growing[0]}'",)
    units = {name: unit for name, _, unit in found} | dict.fromkeys(outputs, "V/m")
    swept = {name: sweep(f, v) if len(f) > 1 else v[0].item() for name, v, _ in found}
    outcome = Outcome(swept | outputs, units, suspect=suspect)
    return with_site(outcome, on_site(site, surface, f, far)) if site else outcome


def _drive(
    where: Path,
    model: Model,
    settings: OpenemsSettings,
    probes: Mapping[str, Signal],
    ports: Mapping[int, Port],
) -> tuple[Array, tuple[str, ...]]:
    """The spectrum that levels are divided by, and any reasons to doubt it."""
    per = settings.per
    if per is not None and per != EXCITATION and per not in probes:
        raise SolveError(f"per: the model has no probe '{per}'. {suggest(per, probes).rstrip('.')}")
    signal = probes[per] if per and per in probes else read_signal(where / EXCITATION)
    drive = signal.spectrum(settings.hertz)
    doubts = []
    if np.abs(drive).min() < _NO_ENERGY * signal.peak:
        doubts.append("the excitation has almost no energy at some of the frequencies")
    if per is None:
        if ports and ((number := strongest(ports)) in model.excited or ports[number].delivers):
            drive = ports[number].incident
        elif model.stepped:
            doubts.append(_STEPPED)
    return drive, tuple(doubts)
