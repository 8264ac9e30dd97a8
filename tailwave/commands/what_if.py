"""`tailwave what-if`"""

import json
import tomllib
from typing import Annotated, Any

import typer

from tailwave.commands.common import AsJson, Folder, say
from tailwave.errors import InputError


def _value(text: str) -> Any:
    """As in a campaign file, but text needs no quotes and a list no brackets."""
    if "," in text or text.startswith("["):
        return [_value(item.strip()) for item in text.strip("[]").split(",")]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _changes(given: list[str]) -> dict[str, dict[str, Any]]:
    changes: dict[str, dict[str, Any]] = {}
    for text in given:
        target, _, value = (part.strip() for part in text.partition("="))
        name, _, key = target.rpartition(".")
        if not (name and key and value):
            raise InputError(f"'{text}' is not a change. Write it like R.spread=0.5 or R.std=2.")
        if key in changes.setdefault(name, {}):
            raise InputError(f"{target} is changed twice. Keep one.")
        if "," in value and key not in ("values", "weights"):
            raise InputError(f"'{text}' has a comma. Give one value, with a decimal point.")
        changes[name][key] = _value(value)
    return changes


def command(
    folder: Folder,
    changes: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT.KEY=VALUE...",
            help="A key of [inputs], as in R.tolerance=5%. R.spread=0.5 halves the scatter of R.",
        ),
    ],
    as_json: AsJson = False,
) -> None:
    """Give a finished campaign's answer for other input distributions, with no new solve."""
    from tailwave.api import what_if
    from tailwave.core.records.post_processing import WhatIf
    from tailwave.report.post_processing import what_if_text

    found = what_if(folder, _changes(changes))
    say(json.dumps(found, indent=2) if as_json else what_if_text(WhatIf.of(found)))
