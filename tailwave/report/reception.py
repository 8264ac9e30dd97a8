"""What a receiver reads of one waveform, as a summary and as a table."""

import numpy as np
from scipy.signal import find_peaks

from tailwave.core.numbers import hertz
from tailwave.report.wording import aligned
from tailwave.results.reception import Reception

_ROWS = 10


def _level(value: float, digits: int = 1) -> str:
    return "" if np.isnan(value) else f"{value:.{digits}f}"


def _readings(found: Reception, every: bool) -> list[str]:
    """At `every` frequency, or at the highest maxima."""
    peak, rows = found.levels["peak"], np.arange(len(found.frequency))
    if not every:
        rows = find_peaks(np.pad(peak, 1, constant_values=-np.inf), prominence=3)[0] - 1
        rows = np.sort(rows[np.argsort(-peak[rows])][:_ROWS])
    table = [
        [hertz(found.frequency[n], 5), *(_level(each[n]) for each in found.levels.values())]
        for n in rows
    ]
    titles = ["Frequency", *map(str.capitalize, found.levels)]
    title = f"The {'' if every else 'highest '}readings, in {found.unit}:"
    return ["", title, *aligned([titles, *table], ">>>>")]


def _against_limit(found: Reception) -> list[str]:
    table = [
        [
            hertz(row.frequency, 5),
            str(row.detector),
            *map(_level, (row.level, row.limit, row.margin)),
        ]
        for row in found.worst_frequencies
    ]
    titles, worst = (
        ["Frequency", "Detector", "Level", "Limit", "Margin"],
        found.worst_frequencies[0],
    )
    side = "under" if worst.margin > 0 else "OVER"
    return [
        "",
        f"The worst frequencies, in {found.unit}:",
        *aligned([titles, *table], "><>>>"),
        "",
        f"The margin is {worst.margin:.2f} dB: at {hertz(worst.frequency, 5)} the {worst.detector} "
        f"is {side} the limit.",
    ]


def reception_summary(found: Reception, every: bool) -> str:
    """With `every` frequency's readings, where the user has named them."""
    lines = [*found.read]
    if every or not found.worst_frequencies:
        lines += _readings(found, every)
    if found.worst_frequencies:
        lines += _against_limit(found)
    return "\n".join([*lines, *(f"Proviso: {text}" for text in found.provisos)])


def reception_csv(found: Reception) -> str:
    columns = found.levels | {f"{name} limit": limit for name, limit in found.limits.items()}
    rows = [["frequency (Hz)", *(f"{name} ({found.unit})" for name in columns)]]
    for frequency, *levels in zip(found.frequency, *columns.values(), strict=True):
        rows.append([f"{frequency:.10g}", *(_level(level, 2) for level in levels)])
    return "".join(f"{','.join(row)}\n" for row in rows)
