"""The answer against a limit line, in plain sentences."""

import numpy as np

from tailwave.campaign.limits.line import hertz
from tailwave.report.wording import Document, with_interval

_MOST_BANDS = 4


def sweeps_of(document: Document) -> list[Document]:
    """The `sweep` section of each output that has one."""
    return list(document.get("sweeps", [document["sweep"]] if "sweep" in document else []))


def is_limited(document: Document) -> bool:
    """Whether the stress is the excess over a limit line."""
    return any(s["upper_limit"] or s["lower_limit"] for s in sweeps_of(document))


def span(band: list[float]) -> str:
    digits = 3 if band[1] > 1.05 * band[0] else 5
    return " to ".join(dict.fromkeys(hertz(end, digits) for end in band))


def share(value: float) -> str:
    return "under 1%" if value < 0.005 else f"{value:.0%}"


def troubles(document: Document) -> list[tuple[str, Document]]:
    """Each band in trouble with the name of its output, by falling share of the failures."""
    found = [(s["output"], band) for s in sweeps_of(document) for band in s["trouble"]]
    return sorted(found, key=lambda pair: -pair[1]["share"])


def _margin(margin: Document) -> str:
    units = f"{100 * margin['probability']:.10g}% of units"
    if margin["low"] is not None and margin["low"] > 0:
        verdict = f"you can claim that {units} meet the limit"
    elif margin["high"] is not None and margin["high"] < 0:
        verdict = f"fewer than {units} meet the limit"
    else:
        verdict = f"the solves do not tell whether {units} meet the limit"
    return f"The margin is {with_interval(margin, 'dB')}: {verdict}."


def _closest(document: Document) -> str:
    """Where the envelope comes nearest to its limit."""
    found = []
    for section in sweeps_of(document):
        lower = section.get("lower_envelope") or section["envelope"]
        for sign, key, envelope in ((1, "upper", section["envelope"]), (-1, "lower", lower)):
            if limit := section[f"{key}_limit"]:
                over = sign * (np.array(envelope["estimate"], float) - np.array(limit, float))
                found.append((np.nanmax(over), section["frequency"][np.nanargmax(over)]))
    return f"The envelope is highest against the limit at {hertz(max(found)[1])}."


def sentences(document: Document) -> list[str]:
    """The margin, and the bands in trouble."""
    if "sweep" not in document:
        return []
    lines = [_margin(margin)] if (margin := document["sweep"].get("margin")) else []
    found, several = troubles(document), len(sweeps_of(document)) > 1
    for name, band in found[:_MOST_BANDS]:
        drivers = f", driven by {', '.join(band['drivers'])}" if band["drivers"] else ""
        where = f"{span(band['band'])}{f' of {name}' * several}"
        lines.append(f"In trouble: {where}, with {share(band['share'])} of the failures{drivers}.")
    if len(found) > _MOST_BANDS:
        lines.append(f"The report has {len(found) - _MOST_BANDS} more in trouble.")
    return [*lines, _closest(document)] if is_limited(document) and not found else lines
