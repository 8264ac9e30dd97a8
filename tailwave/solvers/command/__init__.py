"""`kind = "command"`: any program, run with no shell in a fresh folder."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from tailwave.campaign.limits.section import outputs_named
from tailwave.campaign.model import Campaign
from tailwave.campaign.origin import folder_of, source_of
from tailwave.campaign.output import Output, for_lines
from tailwave.campaign.schema import validate
from tailwave.core.outcome import UNNAMED, Outcome, SolveError
from tailwave.core.points import Point
from tailwave.measurement.description import accounted
from tailwave.measurement.doubts import DROPPED, READ_KEYS, of_column
from tailwave.measurement.levels import unit_in_name
from tailwave.readers.formats import touchstone
from tailwave.solvers import process
from tailwave.solvers.command.reading import Reading, regular
from tailwave.solvers.command.results import read
from tailwave.solvers.files import gather, load
from tailwave.solvers.scripts import INPUTS, Filling, filling, logged, program_of, with_modules
from tailwave.solvers.settings import RunSettings, refuse, settings_of
from tailwave.solvers.solver import InFolder, Solver
from tailwave.solvers.templates import Template, template_of


class CommandSettings(RunSettings):
    command: list[str] = Field(min_length=1)
    """The program and its arguments, which may hold {{ }} fields."""
    templates: list[str] = Field(default_factory=list)
    """Files whose {{ }} fields are filled in."""
    read: dict[str, Any]
    """Where the result is, or such a table for each of several named outputs."""
    suspect: list[str] = Field(default_factory=list)
    """Regular expressions: a solve that prints a match is flagged."""

    free = RunSettings.free | {"suspect"}

    @field_validator("command", mode="before")
    @classmethod
    def _listed(cls, given: object) -> object:
        if isinstance(given, str):
            raise ValueError('is run with no shell, so write a list: ["my-solver", "deck.in"].')
        return given

    @field_validator("suspect")
    @classmethod
    def _regular(cls, patterns: list[str]) -> list[str]:
        return [regular(pattern).pattern for pattern in patterns]


@dataclass(frozen=True)
class _Command:
    """`program` is a file of the solve's folder if `carried`. A reading named "" names itself."""

    settings: CommandSettings
    program: str
    carried: bool
    arguments: tuple[Template, ...]
    filling: Filling
    readings: Mapping[str, Reading]
    input_units: Mapping[str, str | None]
    output: Output
    judged: Output
    """As the criterion takes it."""
    asked: tuple[str, ...]

    def __call__(self, point: Point, folder: Path) -> Outcome:
        self.filling.write(point, folder)
        program = str(folder / self.program) if self.carried else self.program
        arguments = [argument.fill(point) for argument in self.arguments]
        process.run([program, *arguments], folder, self.settings.timeout)
        outputs, units, told, assumed = {}, {}, list[str](), list[str]()
        numbers = {
            n: (v, self.input_units.get(n)) for n, v in point.items() if isinstance(v, (int, float))
        }
        for name, reading in self.readings.items():
            asked = [each.removeprefix(f"{name}.") for each in self.asked]
            found, sheet = read(reading, folder, numbers, asked)
            if not found:
                raise SolveError(f"{reading.file} holds no number")
            own = {}
            for each in found:
                label = name if reading.selector else ".".join(filter(None, (name, each.name)))
                outputs[label := label or UNNAMED], stated = each.value, each.unit
                if stated is None and reading.selector:
                    stated = unit_in_name(self.output, each.name or reading.dataset or "")
                if (unit := reading.unit or stated) is not None:
                    units[label] = unit
                own[label] = replace(each, name=each.name or reading.selector or "", unit=unit)
            used = [each for label, each in own.items() if label in self.asked]
            file = reading.file or "what the program printed"
            told.append(accounted(file, used or [*own.values()], sheet))
            if used or len(self.readings) == 1 or not self.asked:
                for each in used or own.values():
                    assumed += of_column(file, each, sheet, self.judged, READ_KEYS)
                if sheet and sheet.cautions:
                    assumed.append(f"{file}: {DROPPED}")
        suspect = logged(folder, self.settings.suspect)
        doubts = tuple(dict.fromkeys(assumed))
        return Outcome(outputs, units, suspect=suspect, read=tuple(told), assumed=doubts)


def build(campaign: Campaign) -> Solver:
    settings = settings_of(campaign, CommandSettings)
    readings = _readings(campaign, settings.read)
    # A result left by a run by hand must never pass for a solve's own.
    results = {os.path.normpath(folder_of(campaign) / r.file) for r in readings.values() if r.file}
    templated = [load(campaign, "solver.templates", name) for name in settings.templates]
    named = {
        word: load(campaign, "solver.command", word)
        for word in settings.command
        if word != INPUTS and not os.path.isabs(word) and os.path.isfile(folder_of(campaign) / word)
    }
    own = with_modules(campaign, [*templated, *named.values()])
    files = tuple(
        file
        for file in gather(campaign, settings.files, own)
        if str(file.path) not in results or file in templated
    )
    words = [named[word].name if word in named else word for word in settings.command]
    arguments = [Template("command", word) for word in words]
    filled = filling(campaign, [template_of(file) for file in templated], arguments, files)
    first = settings.command[0]
    if carried := first in named:
        files = tuple(replace(f, executable=True) if f.name == words[0] else f for f in files)
    program = words[0] if carried else program_of(campaign, "solver.command", first)
    declared = {name: entry.unit for name, entry in campaign.inputs.items()}
    adapter = _Command(
        settings,
        program,
        carried,
        tuple(arguments[1:]),
        filled,
        readings,
        declared,
        campaign.output,
        for_lines(campaign.output) if campaign.limit else campaign.output,
        _asked(campaign),
    )
    stated = {name or UNNAMED: r.unit for name, r in readings.items() if r.selector and r.unit}
    units = stated if len(stated) == len(readings) else {}
    return Solver(settings, campaign.output, InFolder(adapter), files, units)


def _asked(campaign: Campaign) -> tuple[str, ...]:
    """The names that the campaign calls its outputs by."""
    thresholds = getattr(campaign.analysis, "threshold", None)
    names = [
        campaign.output.name,
        *(name for limit in campaign.limit or () for name in outputs_named(limit)),
    ]
    return tuple(filter(None, [*names, *(thresholds if isinstance(thresholds, dict) else ())]))


def _readings(campaign: Campaign, given: dict[str, Any]) -> dict[str, Reading]:
    several = given and all(isinstance(entry, Mapping) for entry in given.values())
    readings = {
        name: validate(Reading, entry, source_of(campaign), f"solver.read.{name}".rstrip("."))
        for name, entry in (given if several else {"": given}).items()
    }
    if any(r.format == "parameter" for r in readings.values()) and not find_spec("skrf"):
        raise refuse(campaign, "solver.read", touchstone.MISSING)
    return readings
