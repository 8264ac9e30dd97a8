"""The outputs of an openEMS solve, from the files that it left."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome, SolveError, Value, samples, sweep
from tailwave.core.response import FREQUENCY, Axis
from tailwave.errors import suggest
from tailwave.solvers.openems import far_field
from tailwave.solvers.openems.model import Model
from tailwave.solvers.openems.ports import Port, parameters, ports_in, strongest, wave_impedance
from tailwave.solvers.openems.settings import OpenemsSettings
from tailwave.solvers.openems.signals import EXCITATION, Signal, probes_in, read_signal
from tailwave.solvers.patterns import is_stored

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
    if settings.far_field:
        surface = far_field.surface_in(where, model.walls)
        far_field.write_request(where, surface, f, settings.far_field, settings.angle_step)
        nf2ff(far_field.REQUEST)
        pattern = far_field.read_reply(where, surface, f, settings.angle_step)
        field = pattern.field / np.abs(drive)[:, None, None]
        grounds = sum(wall.kind == "PEC" for wall in surface.mirrors)
        found += [("far_field", field.max(axis=(1, 2)), "V/m")]
        found += [("directivity", pattern.directivity(grounds), "dBi")]
        suspect += surface.doubts
        if is_stored(PATTERN, field.size, asked):
            hertz, phi, theta = np.meshgrid(f, pattern.phi, pattern.theta, indexing="ij")
            axes = [Axis("theta", "deg", theta), Axis("phi", "deg", phi)]
            outputs[PATTERN] = samples(axes + [Axis(FREQUENCY, "Hz", hertz)] * (len(f) > 1), field)
    if not found:
        raise SolveError("there is nothing to read. Add a probe, a port or far_field")
    if growing := [name for name, probe in probes.items() if probe.grows]:
        suspect += (f"the field still grows at the end, at the probe '{growing[0]}'",)
    units = {name: unit for name, _, unit in found} | dict.fromkeys(outputs, "V/m")
    swept = {name: sweep(f, v) if len(f) > 1 else v[0].item() for name, v, _ in found}
    return Outcome(swept | outputs, units, suspect=suspect)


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
