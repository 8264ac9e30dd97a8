"""`tailwave limits`."""

from typing import Annotated

import typer

from tailwave.commands.common import say
from tailwave.errors import InputError, suggest


def command(
    name: Annotated[str | None, typer.Argument(help="The line to print in full.")] = None,
) -> None:
    """List the built-in limit lines, or print one with its source."""
    from tailwave.campaign.limits.builtin import built_ins
    from tailwave.core.numbers import hertz

    lines = built_ins()
    if name is None:
        width = max(map(len, lines))
        for key, each in lines.items():
            distance = f" at {each.distance}" if each.distance[0].isdigit() else ""
            span = " to ".join(map(hertz, each.line.span))
            say(f"{key:{width}}  {each.title}{distance}; {each.detector}; {span}")
        return
    if (found := lines.get(name.lower())) is None:
        raise InputError(f"'{name}' is no built-in line. {suggest(name, lines)}")
    line = found.line
    say(f"{name.lower()}: {found.title}")
    say(f"Source: {found.source}\nDetector: {found.detector}\nDistance: {found.distance}\n")
    for frequency, level, stated in zip(line.frequency, line.level, found.breakpoints, strict=True):
        linear = f"  ({stated[1]:g} {found.unit})" if found.unit != line.unit else ""
        say(f"{hertz(frequency):>9}  {level:5.1f} {line.unit}{linear}")
    say("\nStraight against log frequency. At a step the lower level holds. Checked against:")
    say("\n".join(f"  {text}" for text in found.checked))
    say("Compare it with the edition that your test plan cites.")
