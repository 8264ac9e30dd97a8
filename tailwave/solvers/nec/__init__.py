"""`kind = "nec"`: the method of moments, by the program nec2c on the user's deck."""

import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from tailwave.campaign.model import Campaign
from tailwave.campaign.site import Site
from tailwave.campaign.subject import nominal_point
from tailwave.core.arithmetic import evaluate, names_in
from tailwave.core.outcome import Outcome, SolveError
from tailwave.core.points import Point
from tailwave.errors import InputError
from tailwave.readers.text import read_text
from tailwave.solvers import process
from tailwave.solvers.files import gather, load
from tailwave.solvers.nec.deck import Deck, parse, swept_by, without_comments
from tailwave.solvers.nec.geometry import scales_some
from tailwave.solvers.nec.limits import broken_limits
from tailwave.solvers.nec.listing import cases_in, fault_in
from tailwave.solvers.nec.outputs import FIELDS, KINDS, PATTERNS, NecOutput, outputs_of, quantities
from tailwave.solvers.nec.overrides import Conversion, conversion
from tailwave.solvers.nec.site import distances_in, nominal_lift, on_site
from tailwave.solvers.patterns import check_largest, field_solver
from tailwave.solvers.settings import RunSettings, find_program, refuse, settings_of
from tailwave.solvers.site import SITE_UNITS, with_site
from tailwave.solvers.solver import InFolder, Solver
from tailwave.solvers.templates import Template, check_all_used, used_inputs

# Short relative names, since nec2c aborts on a path of over 75 characters.
_OWN, _SITE = "solve", "site"


class NecSettings(RunSettings):
    deck: str
    """The NEC file. Inputs fill its {{ }} fields, and replace its SY variables by name."""
    scale: float | str = 1.0
    """Multiplies currents and fields: a number, or arithmetic on the inputs."""
    reference: PositiveFloat = 50.0
    """The impedance that the reflection refers to, in ohm. By default that of any Z0 card."""
    segments: list[tuple[NonNegativeInt, PositiveInt]] = Field(default_factory=list)
    """Pairs [tag, segment] whose currents are wanted, beside those of sources and loads."""
    program: str = "nec2c"

    free = RunSettings.free | {"program"}


@dataclass(frozen=True)
class _Nec:
    """`overriding` has the inputs that replace SY variables, and `asked` the output's name."""

    settings: NecSettings
    program: str
    template: Template
    overriding: Mapping[str, Conversion]
    asked: str | None
    site: Site | None
    lift: float
    """How far the site raises the model, in metres."""

    def __call__(self, point: Point, folder: Path) -> Outcome:
        values = {name.lower(): to(float(point[name])) for name, to in self.overriding.items()}
        settings, deck = self.settings, parse(self.template.name, self.template.fill(point), values)
        run = partial(self._run, folder, time.monotonic())
        listing = run(_OWN, str(deck))
        with _explained(folder, _OWN):
            if not (cases := cases_in(listing, deck)):
                raise SolveError("nec2c computed no currents. The deck needs an EX card")
        scale = evaluate(str(settings.scale), point)
        outputs, units = outputs_of(_quantities(settings, deck), cases, scale, self.asked)
        suspect = broken_limits(deck)
        if any(case.power < 0 for case in cases):
            suspect += ("the input power is negative",)
        outcome = Outcome(outputs, units, suspect=suspect)
        if self.site is None:
            return outcome
        found = on_site(self.site, self.lift, deck, listing, partial(run, _SITE), scale)
        return with_site(outcome, found)

    def _run(self, folder: Path, start: float, stem: str, deck: str) -> str:
        """The listing of `deck`."""
        (folder / f"{stem}.nec").write_text(deck)
        arguments = [self.program, "-i", f"{stem}.nec", "-o", f"{stem}.out"]
        with _explained(folder, stem):
            process.run(arguments, folder, self.settings.timeout, folder, time.monotonic() - start)
        return _text(folder / f"{stem}.out")


@contextmanager
def _explained(folder: Path, stem: str) -> Iterator[None]:
    """Gives a SolveError nec2c's own words, if its listing has any."""
    try:
        yield
    except SolveError as error:
        own = fault_in(_text(listing := folder / f"{stem}.out"))
        log = process.last_lines(folder / process.LOG) or process.last_lines(listing)
        raise SolveError(f"nec2c: {own}" if own else str(error), log) from None


def _text(listing: Path) -> str:
    return listing.read_text("latin-1") if listing.exists() else ""


def _quantities(settings: NecSettings, deck: Deck) -> dict[str, NecOutput]:
    given = "reference" in settings.model_fields_set
    reference = settings.reference if given else deck.feed_line or settings.reference
    return quantities(deck, settings.segments, reference)


def build(campaign: Campaign) -> Solver:
    """Reads the deck at the nominal point, and refuses whatever is wrong with it there."""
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
    program = find_program(campaign, "solver.program", settings.program, cure)
    try:
        read = partial(parse, file.name, template.fill(nominal))
        deck = read({})
    except InputError as error:
        raise refuse(campaign, "solver.deck", error) from None
    if not deck.named("EX"):
        raise refuse(campaign, "solver.deck", f"{file.name} has no EX card. Add a source.")
    named = [name for name in campaign.inputs if name.lower() in deck.symbols and name not in used]
    overriding = {name: conversion(campaign, name, deck, read) for name in named}
    used |= {*named, *names_in(str(settings.scale))}
    check_all_used(campaign, used, f"Write {{{{ NAME }}}} or SY NAME=… in {file.name}")
    check_largest(campaign, PATTERNS)
    units = {name: quantity.unit for name, quantity in _quantities(settings, deck).items()}
    units |= {pattern: units[name] for name, pattern in PATTERNS.items() if name in units}
    site, lift = campaign.site, 0.0
    if site:
        units = SITE_UNITS | units
        try:
            lift = nominal_lift(site, deck)
        except InputError as error:
            raise refuse(campaign, "site", error) from None
    nec = _Nec(settings, program, template, overriding, campaign.output.name, site, lift)
    files, hash_keys = gather(campaign, settings.files, [file]), _hash_keys(deck, nec)
    units = _with_asked(campaign, units)
    solver = Solver(settings, campaign.output, InFolder(nec), files, units, hash_keys)
    return field_solver(campaign, solver, distances_in(deck), swept_by(deck.cards))


def _hash_keys(deck: Deck, nec: _Nec) -> dict[str, str]:
    """Version 0.1 misread these, so its solves of such a deck must not be mixed with ours."""
    redefined = (d.derived for name in nec.overriding for d in deck.symbols[name.lower()])
    misread = {
        "GS of some tags": any(map(scales_some, deck.written)),
        "GN 3": any(card.name == "GN" and card.integers[0] == 3 for card in deck.written),
        "SY defined again": any(redefined),
        "SY in another unit": any(to.factor != 1 for to in nec.overriding.values()),
        "source with a network": (nec.asked or "").startswith("source_current")
        and any(
            card.integers[1:3] in (line.integers[:2], line.integers[2:])
            for card in deck.named("EX")
            for line in deck.named("NT", "TL")
        ),
    }
    found = ", ".join(filter(misread.get, misread))
    return {"reading of the deck": found} if found else {}


def _with_asked(campaign: Campaign, units: dict[str, str]) -> dict[str, str]:
    """Adds a case that `[output]` names, and explains an output that the deck does not give."""
    asked = campaign.output.name or ""
    if (plain := re.sub(r"_case\d+$", "", asked)) in units:
        return units | {asked: units[plain]}
    if segment := re.fullmatch(r"current_(\d+)_(\d+)", plain):
        cure = f"Add segments = [[{segment[1]}, {segment[2]}]] to [solver]."
        raise refuse(campaign, "output.name", f"'{asked}' is not recorded. {cure}")
    if plain in (*KINDS, *FIELDS, *PATTERNS.values()):
        raise refuse(
            campaign, "output.name", f"the deck gives no '{asked}', only {', '.join(units)}."
        )
    return units
