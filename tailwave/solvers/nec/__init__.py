"""`kind = "nec"`: the method of moments, by the program nec2c on the user's deck."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from tailwave.campaign.model import Campaign, Point, nominal_point
from tailwave.campaign.text import read_text
from tailwave.campaign.units import convert
from tailwave.errors import InputError
from tailwave.solvers import process
from tailwave.solvers.arithmetic import evaluate, names_in
from tailwave.solvers.files import gather, load
from tailwave.solvers.nec.deck import Deck, parse, without_comments
from tailwave.solvers.nec.limits import broken_limits
from tailwave.solvers.nec.listing import cases_in, fault_in
from tailwave.solvers.nec.outputs import FIELDS, KINDS, outputs_of, quantities
from tailwave.solvers.nec.symbols import unit_of
from tailwave.solvers.outcome import Outcome, SolveError
from tailwave.solvers.settings import RunSettings, check_number, find_program, refuse, settings_of
from tailwave.solvers.solver import InFolder, Solver
from tailwave.solvers.templates import Template, check_all_used, used_inputs

# Short relative names, since nec2c aborts on a path of over 75 characters.
_INPUT, _LISTING = "solve.nec", "solve.out"


class NecSettings(RunSettings):
    deck: str
    """The NEC file. Inputs fill its {{ }} fields, and replace its SY variables by name."""
    scale: float | str = 1.0
    """Multiplies currents and fields: a number, or arithmetic on the inputs."""
    reference: PositiveFloat = 50.0
    """The impedance that the reflection refers to, in ohm."""
    segments: list[tuple[NonNegativeInt, PositiveInt]] = Field(default_factory=list)
    """Pairs [tag, segment] whose currents are wanted, beside those of sources and loads."""
    program: str = "nec2c"

    free = RunSettings.free | {"program"}


@dataclass(frozen=True)
class _Nec:
    """`overriding` has the inputs that replace SY variables, with any conversion of their units."""

    settings: NecSettings
    program: str
    template: Template
    overriding: Mapping[str, tuple[str, str]]

    def deck(self, point: Point) -> Deck:
        values = {n.lower(): convert(float(point[n]), *u) for n, u in self.overriding.items()}
        return parse(self.template.name, self.template.fill(point), values)

    def __call__(self, point: Point, folder: Path) -> Outcome:
        settings, deck = self.settings, self.deck(point)
        (folder / _INPUT).write_text(str(deck))
        fault = None
        try:
            process.run([self.program, "-i", _INPUT, "-o", _LISTING], folder, settings.timeout)
        except SolveError as error:
            fault = str(error)
        listing = folder / _LISTING
        text = listing.read_text("latin-1") if listing.exists() else ""
        if fault or not (cases := cases_in(text, deck)):
            if own := fault_in(text):
                fault = f"nec2c: {own}"
            log = process.last_lines(folder / process.LOG) or process.last_lines(listing)
            raise SolveError(fault or "nec2c computed no currents. The deck needs an EX card", log)
        wanted = quantities(deck, settings.segments, settings.reference)
        outputs, units = outputs_of(wanted, cases, evaluate(str(settings.scale), point))
        suspect = broken_limits(deck)
        if any(case.power < 0 for case in cases):
            suspect += ("the input power is negative",)
        return Outcome(outputs, units, suspect=suspect)


def build(campaign: Campaign) -> Solver:
    settings = settings_of(campaign, NecSettings)
    file = load(campaign, "solver.deck", settings.deck)
    template = Template(file.name, without_comments(read_text(file.path)))
    used = used_inputs(campaign, "solver.deck", [template])
    nominal = nominal_point(campaign)
    try:
        evaluate(str(settings.scale), nominal)
    except InputError as error:
        raise refuse(campaign, "solver.scale", error) from None
    cure = "Install it (Debian package nec2c), or give its path."
    nec = _Nec(
        settings, find_program(campaign, "solver.program", settings.program, cure), template, {}
    )
    try:
        deck = nec.deck(nominal)
    except InputError as error:
        raise refuse(campaign, "solver.deck", error) from None
    if not deck.named("EX"):
        raise refuse(campaign, "solver.deck", f"{file.name} has no EX card. Add a source.")
    named = [name for name in campaign.inputs if name.lower() in deck.symbols and name not in used]
    nec = replace(nec, overriding={n: _conversion(campaign, n, deck) for n in named})
    used |= {*named, *names_in(str(settings.scale))}
    check_all_used(campaign, used, f"Write {{{{ NAME }}}} or SY NAME=… in {file.name}")
    units = {n: q.unit for n, q in quantities(deck, settings.segments, settings.reference).items()}
    files = gather(campaign, settings.files, [file])
    return Solver(settings, campaign.output, InFolder(nec), files, _with_asked(campaign, units))


def _conversion(campaign: Campaign, name: str, deck: Deck) -> tuple[str, str]:
    """An input replaces a plain SY number as it is, and one with a unit after conversion."""
    text, value = deck.symbols[name.lower()]
    unit, declared = unit_of(text), campaign.inputs[name].unit
    check_number(campaign, name, unit)
    if twins := [n for n in campaign.inputs if n.lower() == name.lower() and n != name]:
        fault = f"NEC cannot tell it from '{twins[0]}', since it ignores case. Rename one."
        raise refuse(campaign, f"inputs.{name}", fault)
    nominal = float(nominal_point(campaign)[name])
    if unit and declared:
        return declared, unit
    if unit and value and not 1 / 8 < nominal / value < 8:
        fault = f"is missing, and the deck has SY {name}={text}. Declare the input's unit."
        raise refuse(campaign, f"inputs.{name}.unit", fault)
    if declared and value and not 1 / 8 < nominal / value < 8:
        for native in ("m", "MHz", "ohm", "H", "F", "deg"):
            with suppress(InputError):
                if 1 / 2 < convert(nominal, declared, native) / value < 2:
                    break
        else:
            return "", ""
        fault = f"is about {nominal:g} {declared}, and the deck's SY {name}={text} is in {native}."
        raise refuse(campaign, f"inputs.{name}", f"{fault} Give the input in {native}.")
    return "", ""


def _with_asked(campaign: Campaign, units: dict[str, str]) -> dict[str, str]:
    """Adds a case that `[output]` names, and explains an output that the deck does not give."""
    asked = campaign.output.name or ""
    if (plain := re.sub(r"_case\d+$", "", asked)) in units:
        return units | {asked: units[plain]}
    if segment := re.fullmatch(r"current_(\d+)_(\d+)", plain):
        cure = f"Add segments = [[{segment[1]}, {segment[2]}]] to [solver]."
        raise refuse(campaign, "output.name", f"'{asked}' is not recorded. {cure}")
    if plain in (*KINDS, *FIELDS):
        raise refuse(
            campaign, "output.name", f"the deck gives no '{asked}', only {', '.join(units)}."
        )
    return units
