"""What a result file holds, for `tailwave check`."""

from pathlib import Path

import numpy as np

from tailwave.campaign.output import Output
from tailwave.errors import InputError
from tailwave.measurement.description import accounted, describe
from tailwave.measurement.doubts import READ_KEYS, of_column
from tailwave.readers.formats import citing, read_sheet
from tailwave.readers.formats.series import Series
from tailwave.readers.formats.single import Request, outputs_of

_LISTED = 40
_ACCOUNTED = 3


def _parameter(entries: list[Series]) -> str:
    first = entries[0]
    texts = list(dict.fromkeys(text for entry in entries for text in entry.texts()))
    if len(texts) == 1:
        return f"{first.name} = {texts[0]} {first.unit or ''}".rstrip()
    return f"{first.name} ({len(texts):,} values)"


def findings(path: Path) -> list[str]:
    """Lines that give the file's format, its outputs with their units and axes, and parameters."""
    sheet = read_sheet(path)
    with citing(path), np.errstate(all="ignore"):
        outputs = outputs_of(sheet, Request())
        if not outputs:
            raise InputError("holds no numbers under its titles. Check that it is the right file.")
    lines = [f"{path} is a result file. Format: {sheet.format}. Its outputs:"]
    lines += [f"  {describe(each.name, each.value, each.unit)}" for each in outputs[:_LISTED]]
    lines += [f"  and {len(outputs) - _LISTED:,} more"] * (len(outputs) > _LISTED)
    parameters: dict[str, list[Series]] = {}
    for block in sheet.blocks:
        for entry in (*block.settings, *(s for column in block.columns for s in column.settings)):
            if not entry.axis:
                parameters.setdefault(entry.name, []).append(entry)
    if parameters:
        listed = ", ".join(map(_parameter, list(parameters.values())[:_LISTED]))
        lines.append(f"Its parameters: {listed}.")
    lines += [accounted(path.name, [each]) for each in outputs[:_ACCOUNTED]]
    doubts = [
        doubt
        for each in outputs[:_LISTED]
        for doubt in of_column(path.name, each, sheet, Output(), READ_KEYS)
    ]
    return lines + [f"Warning: {doubt}" for doubt in (*doubts, *sheet.cautions)]
