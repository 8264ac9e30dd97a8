"""`tailwave limits`."""

from typing import Annotated

import typer

from tailwave.commands.common import say
from tailwave.errors import InputError


def command(
    name: Annotated[str | None, typer.Argument(help="The family or line to print in full.")] = None,
) -> None:
    """List the built-in limit lines, or print one with its source."""
    from tailwave.campaign.limits.builtin import SUFFIXES, built_ins, nearest
    from tailwave.core.numbers import hertz

    known = built_ins()
    if name is None:
        families = {key: each for key, each in known.items() if key == each.family}
        width = max(map(len, families))
        for key, each in families.items():
            say(f"{key:{width}}  {' '.join(map(SUFFIXES.__getitem__, each.parts)):8}  {each.name}")
        say("\nA name gives all of its lines. Add -pk, -qp or -av for one detector's alone.")
        return
    if (found := known.get(name.lower())) is None:
        raise InputError(f"'{name}' is no built-in line. {nearest(name)}")
    say(f"{name.lower()}: {found.name}" + f", {found.setup}" * bool(found.setup))
    say(f"Source: {found.source}")
    for detector, parts in found.parts.items():
        say(f"\n{found.family}-{SUFFIXES[detector]}: {detector}")
        for line, part in zip(found.only(detector).lines, parts, strict=True):
            for at in range(len(part) - 1):
                (start, first), (stop, last) = part[at : at + 2]
                if start < stop:
                    levels = " to ".join(dict.fromkeys(f"{x:.1f}" for x in line.level[at : at + 2]))
                    stated = " to ".join(dict.fromkeys(f"{x:g}" for x in (first, last)))
                    linear = f"  ({stated} {found.unit})" * (found.unit != line.unit)
                    say(f"{hertz(start):>11} to {hertz(stop):<9}  {levels} {line.unit}{linear}")
    say("\nSlopes are straight against log frequency. At a step the lower level holds.")
    for text in filter(None, [found.note, found.omits and f"Not built in: {found.omits}."]):
        say(text)
    say("\n  ".join(["Checked against:", *found.checked]))
    say("Compare it with the edition that your test plan cites.")
